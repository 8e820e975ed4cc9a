import { hasBytesAt } from "../model/bytes.ts";
import { usageError } from "../model/errors.ts";
import { parsePriority, Priority } from "../model/priority.ts";
import type { RawEntry } from "../model/raw_entry.ts";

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
  /** The minimum for tags that no rule names, unless a `*` spec sets it. Default: silent if a tag is named, else debug. */
  otherwise?: Priority | undefined;
}

function atLeast(minimum: Priority): PriorityMask {
  if (minimum === Priority.SILENT) return 0;
  return minimum === Priority.VERBOSE ? ~0 : ~0 << minimum;
}

function parseLevel(spec: string, level: string | undefined, bare: Priority): PriorityMask {
  if (level === undefined || level === "*") return atLeast(bare);
  const [, exact, letter = ""] = /^(=?)(.)$/.exec(level) ?? [];
  const priority = /[2-7]/.test(letter) ? Number(letter) as Priority : parsePriority(letter);
  if (priority === undefined) {
    throw usageError(
      `bad filterspec '${spec}': the priority must be one of V D I W E F S (--tag selects a tag that contains ':')`,
    );
  }
  return exact && priority !== Priority.SILENT ? 1 << priority : atLeast(priority);
}

/** Chooses entries by tag and priority. */
export class TagFilter {
  /** Newest first, since the last rule for a tag wins. */
  readonly #rules: Rule[] = [];
  #otherwise: PriorityMask | undefined;
  readonly #default: PriorityMask;

  constructor({ specs = [], tags = [], otherwise }: TagFilterOptions) {
    for (const tag of tags) this.#addRule(tag, false, atLeast(Priority.VERBOSE));
    for (const spec of specs.flatMap((text) => text.split(/[ \t,]+/))) if (spec !== "") this.#addSpec(spec);
    this.#default = this.#otherwise ??
      atLeast(otherwise ?? (this.#rules.length > 0 ? Priority.SILENT : Priority.DEBUG));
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
