import { limiterKey, type LimiterRule } from "../../config/config.ts";
import { Priority, priorityLetter } from "../../model/priority.ts";
import type { Text } from "../../model/utf8.ts";
import { describeTarget, type Rules } from "../../rules/rules.ts";
import { Meter, type Quota, type Schedule } from "./meter.ts";

const MINUTE_MS = 60_000;
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** What a rule does with an entry: allows it, denies it, or counts it. */
export type Verdict = boolean | Meter;

function quotaOf(rule: LimiterRule): Quota {
  const scope = "pid" in rule ? "" : ` for ${describeTarget(rule)}`;
  const details = { pid: Deno.pid, entries: rule.perMinute, scope };
  return {
    entries: rule.perMinute,
    periodMs: MINUTE_MS,
    reached: { cause: "limit-reached", ...details },
    exceeded: { cause: "limited", ...details },
  };
}

/** The limiter's rules as tables. These hold only the tags that rules name, so no program can make them grow. */
export class Limiter {
  /** What the rule for this process says. */
  ownVerdict: Verdict = true;
  /** Whether any rule could stop an entry of this process's. */
  isActive = false;
  readonly #schedule: Schedule;
  /** By the rule's key. As in Tizen 3, all entries that one rule decides share its count. */
  #meters = new Map<string, Meter>();
  /** Each is by priority. */
  #byTag = new Map<string, Verdict[]>();
  /** The longest prefix first. */
  #byPrefix: { prefix: string; verdicts: Verdict[] }[] = [];
  #otherTags: Verdict[] = [];
  #lastTag = "*";
  #lastVerdicts: Verdict[] = [];

  constructor(schedule: Schedule) {
    this.#schedule = schedule;
  }

  get meters(): Iterable<Meter> {
    return this.#meters.values();
  }

  verdict(tag: Text, priority: number): Verdict {
    if (tag !== this.#lastTag) this.#lookUp(tag);
    return this.#lastVerdicts[priority] ?? true;
  }

  /** A limit that has not changed keeps its count. One that has ends, and reports. */
  load(rules: Rules): void {
    const before = this.#meters;
    this.#meters = new Map();
    const verdictOf = (rule: LimiterRule | undefined): Verdict => {
      if (rule === undefined || rule.perMinute === Infinity) return true;
      if (rule.perMinute === 0) return false;
      const key = `${limiterKey(rule)}=${rule.perMinute}`;
      const meter = this.#meters.get(key) ?? before.get(key) ?? new Meter(quotaOf(rule), this.#schedule);
      this.#meters.set(key, meter);
      return meter;
    };
    const verdictsOf = (tag: string): Verdict[] =>
      Array.from(
        { length: Priority.SILENT + 1 },
        (_, priority) => verdictOf(rules.find({ tag, priority: priorityLetter(priority) })?.rule),
      );
    const tags = new Set([...rules.limits.values()].flatMap(({ rule }) => "tag" in rule ? [rule.tag] : []));
    tags.delete("*");
    this.#byTag = new Map([...tags].map((tag) => [tag, verdictsOf(tag)]));
    this.#byPrefix = rules.prefixes.map((prefix) => ({ prefix, verdicts: verdictsOf(`${prefix}*`) }));
    this.#lastTag = "*";
    this.#lastVerdicts = this.#otherTags = verdictsOf("*");
    this.ownVerdict = verdictOf(rules.find({ pid: Deno.pid })?.rule);
    this.isActive = [this.ownVerdict, this.#otherTags, ...this.#byTag.values()].flat().some((v) =>
      v !== true
    );
    for (const [key, meter] of before) if (!this.#meters.has(key)) meter.report();
  }

  #lookUp(tag: Text): void {
    if (this.#byTag.size === 0) return;
    const text = typeof tag === "string" ? tag : decoder.decode(tag);
    this.#lastTag = text;
    this.#lastVerdicts = this.#byTag.get(text) ??
      this.#byPrefix.find(({ prefix }) => text.startsWith(prefix))?.verdicts ?? this.#otherTags;
  }
}
