import { messageOf } from "../model/errors.ts";
import { parsePriority, priorityLetter } from "../model/priority.ts";
import { Errno } from "../sys/errno.ts";
import { listDirectory, readSmallFile } from "../sys/file_system.ts";
import { environmentVariable } from "../sys/process.ts";
import { describeErrno } from "../sys/system_error.ts";
import { canonicalKey, type Key, KEYS, type Values } from "./keys.ts";
import { type Assignment, type Findings, parseLines } from "./lines.ts";
import { configuredLimit } from "./value_types.ts";

export const DEFAULT_CONFIG_PATH = "/etc/dlog.conf";
export const MAX_CONFIG_BYTES = 1024 * 1024;
const FILE_KEY = /^dlog_logger_conf_(.+)$/i;
const RULE_KEY = /^limiter\s*\|/i;
/** What a line could not hold, or would lose, if it stood in a key as it is. */
const NEEDS_ESCAPE = /[=\\\p{Cc}\p{Cs}\ufffd]|^\s|\s$/gu;
const ESCAPE = /\\x([\da-f]{2})|\\u([\da-f]{4})/gi;

/** The entries that a rule is about. `priority` is a letter. `*` stands for any tag or priority. */
export type RuleTarget = { tag: string; priority: string } | { pid: number };

/** A `limiter|TAG|P` or `limiter|pid|N` line. */
export type LimiterRule = RuleTarget & { perMinute: number };

/** The config files as one validated object. Reading never fails: what was wrong is in `errors` and `warnings`. */
export class Config implements Findings {
  readonly errors: string[] = [];
  readonly warnings: string[] = [];
  /** Each assignment in force, by canonical key. A key that is not here has its default. */
  readonly assigned: Map<string, Assignment> = new Map();
  /** The lines whose key this release does not know. Each has a warning too. */
  readonly unknown: Assignment[] = [];
  /** By canonical key. */
  readonly limiterRules: Map<string, LimiterRule> = new Map();
  /** The `dlog_logger_conf_ID` lines, by ID. The daemon checks their text. */
  readonly fileCommands: Map<string, Assignment> = new Map();
  readonly #values = new Map<Key, unknown>();

  get<K extends Key>(key: K): Values[K] {
    if (!this.#values.has(key)) this.#values.set(key, KEYS[key][0](KEYS[key][1]));
    return this.#values.get(key) as Values[K];
  }

  /** Whether a file sets the key. */
  isSet(key: Key): boolean {
    return this.assigned.has(key);
  }

  /** Applies a file's bytes over what was read before. */
  apply(bytes: Uint8Array, file: string): this {
    for (const assignment of parseLines(bytes, file, this)) {
      const { key, text, source } = assignment;
      try {
        const name = this.#assign(assignment);
        if (name !== undefined) this.assigned.set(name, assignment);
        else {
          this.unknown.push(assignment);
          this.warnings.push(`${source}: unknown key '${key}' is ignored`);
        }
      } catch (error) {
        this.errors.push(
          `${source}: bad value '${text}' for ${key}: ${messageOf(error)}${this.#protect(key)}`,
        );
      }
    }
    return this;
  }

  /** Applies a file if it exists. */
  applyFile(path: string): this {
    const bytes = readSmallFile(path, MAX_CONFIG_BYTES);
    if (typeof bytes !== "number") return this.apply(bytes, path);
    if (bytes === -Errno.EFBIG) {
      this.errors.push(`${path}: a config file can have at most ${MAX_CONFIG_BYTES} bytes`);
    } else if (bytes !== -Errno.ENOENT) this.errors.push(`${path}: cannot read it: ${describeErrno(bytes)}`);
    return this;
  }

  /** Applies a folder's `*.conf` in name order, if the folder exists. */
  applyDirectory(path: string): this {
    const names = listDirectory(path);
    if (typeof names !== "number") {
      for (const name of names) if (/^[^.].*\.conf$/s.test(name)) this.applyFile(`${path}/${name}`);
    } else if (names !== -Errno.ENOENT && names !== -Errno.ENOTDIR) {
      this.errors.push(`${path}: cannot list it: ${describeErrno(names)}`);
    }
    return this;
  }

  /** Gives a key that protects something its safest value. Returns the words that say so. */
  #protect(key: string): string {
    const name = canonicalKey(key);
    if (name === undefined) return "";
    const [type, , safest] = KEYS[name];
    if (safest === undefined) return "";
    this.#values.set(name, type(safest));
    return `; to be safe, it counts as ${safest}`;
  }

  /** Returns the canonical key, or `undefined` for an unknown one. */
  #assign(assignment: Assignment): string | undefined {
    const { key, text } = assignment;
    if (RULE_KEY.test(key)) {
      const rule = parseLimiterRule(key, text);
      this.limiterRules.set(limiterKey(rule), rule);
      return limiterKey(rule);
    }
    const fileId = FILE_KEY.exec(key)?.[1];
    if (fileId !== undefined) {
      // An empty value lets a drop-in turn off a file that an earlier line asked for.
      if (text === "") this.fileCommands.delete(fileId);
      else this.fileCommands.set(fileId, assignment);
      return `dlog_logger_conf_${fileId}`;
    }
    const name = canonicalKey(key);
    if (name !== undefined) this.#values.set(name, KEYS[name][0](text));
    return name;
  }
}

function parseLimiterRule(key: string, text: string): LimiterRule {
  const [, written = "", level = ""] = /^[^|]*\|(.*)\|([^|]*)$/s.exec(key)?.map((part) => part.trim()) ?? [];
  const tag = written.replace(ESCAPE, (_, short, long) => String.fromCharCode(parseInt(short ?? long, 16)));
  const perMinute = configuredLimit(text);
  if (tag.toLowerCase() === "pid" && /^\d{1,9}$/.test(level)) return { pid: Number(level), perMinute };
  if (level === "*") return { tag, priority: level, perMinute };
  const priority = parsePriority(level);
  if (priority === undefined) {
    throw new Error("expected a key like limiter|TAG|P, where P is * or one of V D I W E F");
  }
  return { tag, priority: priorityLetter(priority), perMinute };
}

function escapeCharacter(character: string): string {
  const hex = character.charCodeAt(0).toString(16).toUpperCase();
  return hex.length <= 2 ? `\\x${hex.padStart(2, "0")}` : `\\u${hex.padStart(4, "0")}`;
}

/** The key that a rule is written under. */
export function limiterKey(target: RuleTarget): string {
  if ("pid" in target) return `limiter|pid|${target.pid}`;
  return `limiter|${target.tag.replace(NEEDS_ESCAPE, escapeCharacter)}|${target.priority}`;
}

/** The main file's path, which `DLOG_CONFIG_PATH` replaces. */
export function configPath(): string {
  return environmentVariable("DLOG_CONFIG_PATH") ?? DEFAULT_CONFIG_PATH;
}

/** Reads the main file, then its drop-ins. */
export function loadConfig(path: string = configPath()): Config {
  return new Config().applyFile(path).applyDirectory(`${path}.d`);
}
