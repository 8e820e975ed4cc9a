import { type Config, limiterKey, type LimiterRule, type RuleTarget } from "../config/config.ts";
import type { Key, Values } from "../config/keys.ts";
import type { CoreBufferName } from "../model/buffer.ts";

/** A rule, and whether dlogctl or the config files set it. */
export interface FoundRule {
  rule: LimiterRule;
  origin: "static" | "dynamic";
}

/** Such as `net:W`, `*:*` or `pid 12`. */
export function describeTarget(target: RuleTarget): string {
  return "pid" in target ? `pid ${target.pid}` : `${target.tag}:${target.priority}`;
}

/** What a tag such as `Wifi*` stands for the start of. */
export function prefixOf(tag: string): string | undefined {
  return tag.length > 1 && tag.endsWith("*") ? tag.slice(0, -1) : undefined;
}

/** The static config under the dynamic one. */
export class Rules {
  /** The limiter's rules in force, by key. A dynamic rule hides a static one with its key. */
  readonly limits: Map<string, FoundRule> = new Map();
  /** The prefixes that rules name, the longest first. */
  readonly prefixes: readonly string[];
  readonly #static: Config;
  readonly #dynamic: Config;

  constructor(staticConfig: Config, dynamicConfig: Config) {
    this.#static = staticConfig;
    this.#dynamic = dynamicConfig;
    if (this.get("limiter")) {
      for (const [key, rule] of staticConfig.limiterRules) this.limits.set(key, { rule, origin: "static" });
    }
    for (const [key, rule] of dynamicConfig.limiterRules) this.limits.set(key, { rule, origin: "dynamic" });
    const prefixes = [...this.limits.values()].flatMap(({ rule }) =>
      "tag" in rule ? prefixOf(rule.tag) ?? [] : []
    );
    this.prefixes = [...new Set(prefixes)].sort((first, second) => second.length - first.length);
  }

  get<K extends Key>(key: K): Values[K] {
    return (this.#dynamic.isSet(key) ? this.#dynamic : this.#static).get(key);
  }

  /** The key that decides whether a buffer is on. */
  switchOf(buffer: CoreBufferName): "plog" | `enable_${CoreBufferName}` {
    const own = `enable_${buffer}` as const;
    return buffer === "apps" || this.#dynamic.isSet(own) || this.#static.isSet(own) ? own : "plog";
  }

  isEnabled(buffer: CoreBufferName): boolean {
    return this.get(this.switchOf(buffer));
  }

  /** Whether redirected output goes to the buffer. It takes both of the buffer's switches. */
  isStdoutEnabled(buffer: CoreBufferName): boolean {
    return this.isEnabled(buffer) && this.get(`stdout_enable_${buffer}`);
  }

  /** Whether the limiter's rules apply to a buffer. */
  isLimited(buffer: CoreBufferName): boolean {
    return buffer !== "apps" || this.get("limiter_apply_to_all_buffers");
  }

  /** The rule that decides: the tag's own, its longest prefix's, or that for `*`. Each tries the priority first. */
  find(target: RuleTarget): FoundRule | undefined {
    if ("pid" in target) return this.limits.get(limiterKey(target));
    const patterns = this.prefixes.filter((prefix) => target.tag.startsWith(prefix)).map((prefix) =>
      `${prefix}*`
    );
    const own = prefixOf(target.tag) === undefined ? [target.tag] : [];
    return [...own, ...patterns, "*"]
      .flatMap((tag) =>
        [target.priority, "*"].map((priority) => this.limits.get(limiterKey({ tag, priority })))
      )
      .find(Boolean);
  }
}
