import { type EntryIterator, Step } from "../../model/entry_source.ts";
import { assert } from "../../model/invariant.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { EntryPool, type Held } from "../../query/entry_pool.ts";
import { hasRegex } from "../../query/language/expression.ts";
import { MergedEntries } from "../../query/merge.ts";
import { EntryFilter, type EntryTest, expressionOf } from "../../query/select.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { LimitedTester, withoutBacktracking } from "../../sys/time_limit.ts";
import { warn } from "../loop/diagnostics.ts";
import type { FileSource } from "./file_source.ts";
import type { FileSpec } from "./file_spec.ts";

/** The caller gets control after this much text, however much of it is hidden. */
const GROUP_BYTES = 128 * 1024;
const GROUP_ENTRIES = 256;
/** The longest that a regular expression runs at a time. It is well below what a writer waits by default. */
const LIMIT_MS = 20;
/** A filter that takes this long over one group is slow, and then rests for a multiple of what it took. */
const SLOW_GROUP_MS = 5;
const REST_FACTOR = 4;

/** Slow filters rest one after another, so that together they take no more of the daemon than one does. */
let lastRestEndMs = 0;

/** The entries that a file gets. `advance` is always quick, and moves `taken` in the sources as it goes. */
export interface Selection extends EntryIterator {
  /** Where `entry` is from. */
  readonly source: FileSource;
  /** After `Step.BUSY`: when to call again, at the earliest. */
  readonly restUntilMs: number;
}

class PlainSelection implements Selection {
  entry: RawEntry;
  source: FileSource;
  readonly restUntilMs = 0;
  readonly #merged: MergedEntries;
  readonly #filter: EntryTest;
  readonly #sourcesByBuffer: FileSource[];
  #seenBytes = 0;

  constructor(filter: EntryTest, sources: readonly FileSource[], order: number) {
    this.#merged = new MergedEntries(sources, order);
    this.#filter = filter;
    this.#sourcesByBuffer = byBuffer(sources);
    this.entry = this.#merged.entry;
    this.source = sources[0]!;
  }

  advance(): Step {
    while (this.#seenBytes < GROUP_BYTES) {
      const step = this.#merged.advance();
      if (step !== Step.ENTRY) return step;
      this.entry = this.#merged.entry;
      this.source = sourceOf(this.#sourcesByBuffer, this.entry);
      this.source.taken = this.source.position;
      this.#seenBytes += this.entry.messageLength;
      if (this.#filter.shows(this.entry)) return step;
    }
    this.#seenBytes = 0;
    return Step.BUSY;
  }
}

/** For a filter with a regular expression. A time limit is too dear for each entry, so it tests copies in groups. */
class LimitedSelection implements Selection {
  entry: RawEntry;
  source: FileSource;
  restUntilMs = 0;
  readonly #spec: FileSpec;
  readonly #merged: MergedEntries;
  readonly #sourcesByBuffer: FileSource[];
  readonly #tester = new LimitedTester(LIMIT_MS);
  readonly #pool = new EntryPool();
  readonly #group: Held[] = [];
  readonly #positions: number[] = [];
  readonly #verdicts: (boolean | undefined)[] = [];
  #givenCount = 0;
  #filter: EntryTest;
  /** The same filter without backtracking, until it takes over. */
  #spare: EntryTest | undefined;

  constructor(spec: FileSpec, sources: readonly FileSource[], order: number) {
    const regex = spec.query.regex && withoutBacktracking(spec.query.regex);
    this.#spec = spec;
    this.#filter = spec.filter;
    this.#spare = regex && new EntryFilter({ ...spec.query, regex });
    this.#merged = new MergedEntries(sources, order);
    this.#sourcesByBuffer = byBuffer(sources);
    this.entry = this.#merged.entry;
    this.source = sources[0]!;
  }

  advance(): Step {
    while (this.#givenCount < this.#verdicts.length) {
      if (this.#takeNext()) return Step.ENTRY;
    }
    if (this.#givenCount === this.#group.length && !this.#gather()) return Step.WAIT;
    this.#test();
    return Step.BUSY;
  }

  /** An entry that could not be tested is shown, since one too many is better than one missing. */
  #takeNext(): boolean {
    const index = this.#givenCount++;
    this.entry = this.#pool.release(this.#group[index]!);
    this.source = sourceOf(this.#sourcesByBuffer, this.entry);
    this.source.taken = this.#positions[index]!;
    if (this.#verdicts[index] !== undefined) return this.#verdicts[index];
    const { key, output } = this.#spec;
    warn(`${key}: its filter is too slow for some entries, so ${output.path} gets them untested`);
    return true;
  }

  /** Starts a group, and returns whether there was anything to put in it. */
  #gather(): boolean {
    this.#group.length =
      this.#positions.length =
      this.#verdicts.length =
      this.#givenCount =
        0;
    while (this.#group.length < GROUP_ENTRIES && this.#pool.textBytes < GROUP_BYTES) {
      const step = this.#merged.advance();
      if (step === Step.WAIT) break;
      if (step !== Step.ENTRY) continue;
      const { entry } = this.#merged;
      this.#group.push(this.#pool.hold(entry));
      this.#positions.push(sourceOf(this.#sourcesByBuffer, entry).position);
    }
    return this.#group.length > 0;
  }

  #test(): void {
    const filter = this.#filter;
    const isDone = this.#tester.run(this.#group, ({ entry }) => filter.shows(entry), this.#verdicts);
    const { spentMs } = this.#tester;
    if (spentMs < SLOW_GROUP_MS) return;
    lastRestEndMs = Math.max(lastRestEndMs, monotonicMs()) + spentMs * REST_FACTOR;
    this.restUntilMs = lastRestEndMs;
    const hasGivenUp = this.#verdicts.length > this.#givenCount && this.#verdicts.at(-1) === undefined;
    if (this.#spare === undefined || (isDone && !hasGivenUp)) return;
    this.#filter = this.#spare;
    this.#spare = undefined;
    if (hasGivenUp) this.#verdicts.pop();
  }
}

function byBuffer(sources: readonly FileSource[]): FileSource[] {
  const table: FileSource[] = [];
  for (const source of sources) table[source.buffer.id] = source;
  return table;
}

function sourceOf(sourcesByBuffer: readonly FileSource[], entry: RawEntry): FileSource {
  const source = sourcesByBuffer[entry.buffer];
  assert(source !== undefined, "a file got an entry of a buffer that it does not read");
  return source;
}

/** Merges a file's sources by the `Stamp` `order`, and filters them. */
export function select(spec: FileSpec, sources: readonly FileSource[], order: number): Selection {
  const expression = expressionOf(spec.query);
  return spec.query.regex === undefined && !(expression && hasRegex(expression))
    ? new PlainSelection(spec.filter, sources, order)
    : new LimitedSelection(spec, sources, order);
}
