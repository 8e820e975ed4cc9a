import { hasBytesAt } from "../model/bytes.ts";
import { usageError } from "../model/errors.ts";
import { parsePriority, Priority } from "../model/priority.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { ANY_PRIORITY, type Lost } from "./language/notices.ts";

/** A bit for each priority that is shown. */
type PriorityMask = number;

interface Rule {
  tag: Uint8Array;
  isPrefix: boolean;
  shown: PriorityMask;
}

export interface TagFilterOptions {
  /** Strings of specs, such as `"net:W db *:S"`. */
  specs?: readonly string[];
  /** Tags taken literally, each shown at every priority. */
  tags?: readonly string[];
  /** The minimum where there is no spec or tag at all. Default: debug. */
  unfiltered?: Priority;
}

function atLeast(minimum: Priority): PriorityMask {
  if (minimum === Priority.SILENT) return 0;
  return minimum === Priority.VERBOSE ? ~0 : ~0 << minimum;
}

function parseLevel(spec: string, level: string | undefined, bare: Priority): PriorityMask {
  if (level === undefined || level === "*") return atLeast(bare);
  // As in Tizen 3 and Android, only the first letter of a word counts.
  const [, exact, digit, letter = ""] = /^(=?)(?:([2-7])$|([a-z])[a-z]*$)/i.exec(level) ?? [];
  const priority = digit ? Number(digit) as Priority : parsePriority(letter);
  if (priority === undefined) {
    throw usageError(
      `bad filterspec '${spec}': the priority must be one of V D I W E F S (--tag selects a tag that contains ':')`,
    );
  }
  return exact && priority !== Priority.SILENT ? 1 << priority : atLeast(priority);
}

function covers({ tag, isPrefix }: Rule, other: Uint8Array): boolean {
  return (isPrefix || tag.length === other.length) && hasBytesAt(other, 0, tag);
}

/** Chooses entries by tag and priority. */
export class TagFilter {
  /** Newest first, since the last rule for a tag wins. */
  readonly #rules: Rule[] = [];
  #otherwise: PriorityMask | undefined;
  readonly #default: PriorityMask;

  constructor({ specs = [], tags = [], unfiltered = Priority.DEBUG }: TagFilterOptions) {
    for (const tag of tags) this.#addRule(tag, false, atLeast(Priority.VERBOSE));
    for (const spec of specs.flatMap((text) => text.split(/[ \t,]+/))) if (spec !== "") this.#addSpec(spec);
    this.#default = this.#otherwise ??
      atLeast(this.#rules.length > 0 ? Priority.SILENT : unfiltered);
  }

  shows(entry: RawEntry): boolean {
    const rules = this.#rules;
    for (let index = 0; index < rules.length; index++) {
      const { tag, isPrefix, shown } = rules[index]!;
      const fits = isPrefix ? entry.tagLength >= tag.length : entry.tagLength === tag.length;
      if (fits && hasBytesAt(entry.bytes, entry.tagStart, tag)) return ((shown >> entry.priority) & 1) === 1;
    }
    return ((this.#default >> entry.priority) & 1) === 1;
  }

  /** What a rule for exactly the entry's tag says of it, if there is one. */
  verdictByName(entry: RawEntry): boolean | undefined {
    const rule = this.#rules.find((rule) => !rule.isPrefix && covers(rule, entry.tagBytes()));
    return rule && ((rule.shown >> entry.priority) & 1) === 1;
  }

  /** Whether it could have shown one of the entries. */
  couldShow({ sample, hasTag }: Lost): boolean {
    const priorities = sample.priority === ANY_PRIORITY ? ~0 : 1 << sample.priority;
    const known = sample.tagBytes();
    for (const rule of this.#rules) {
      const coversAll = covers(rule, known) && (hasTag || rule.isPrefix);
      const coversSome = coversAll || (!hasTag && hasBytesAt(rule.tag, 0, known));
      if (coversSome && (rule.shown & priorities) !== 0) return true;
      if (coversAll) return false;
    }
    return (this.#default & priorities) !== 0;
  }

  /** Whether it shows nothing of any tag. */
  get hidesAll(): boolean {
    return this.#default === 0 && this.#rules.every(({ shown }) => shown === 0);
  }

  #addSpec(spec: string): void {
    const colon = spec.indexOf(":");
    const tag = colon < 0 ? spec : spec.slice(0, colon);
    const level = colon < 0 ? undefined : spec.slice(colon + 1);
    if (tag === "") {
      throw usageError(`bad filterspec '${spec}': it has no tag (--tag '' selects the empty tag)`);
    }
    if (tag === "*") this.#otherwise = parseLevel(spec, level, Priority.DEBUG);
    else this.#addRule(tag.replace(/\*$/, ""), tag.endsWith("*"), parseLevel(spec, level, Priority.VERBOSE));
  }

  #addRule(tag: string, isPrefix: boolean, shown: PriorityMask): void {
    this.#rules.unshift({ tag: new TextEncoder().encode(tag), isPrefix, shown });
  }
}
