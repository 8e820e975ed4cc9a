import { type EntryIterator, Step } from "../model/entry_source.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { closestStamp, Stamp } from "../model/timestamp.ts";
import { readable } from "../print/events/readable.ts";
import { TagFilter } from "./filterspec.ts";
import type { Query } from "./query.ts";

/** Decides whether an entry is shown. */
export interface EntryTest {
  shows(entry: RawEntry): boolean;
}

/** All of a query's conditions on a single entry. */
export class EntryFilter implements EntryTest {
  readonly #tags: TagFilter;
  readonly #pid: number | undefined;
  readonly #tid: number | undefined;
  readonly #uid: number | undefined;
  readonly #regex: RegExp | undefined;
  readonly #sinceMs: number;
  readonly #untilMs: number;

  constructor(query: Query) {
    this.#tags = new TagFilter({ specs: [query.filter ?? ""], tags: query.tags ?? [] });
    this.#pid = query.pid;
    this.#tid = query.tid;
    this.#uid = query.uid === undefined ? undefined : query.uid | 0;
    // The flags `g` and `y` would make each match depend on the one before.
    this.#regex = query.regex && new RegExp(query.regex.source, query.regex.flags.replace(/[gy]/g, ""));
    this.#sinceMs = query.since?.getTime() ?? -Infinity;
    this.#untilMs = query.until?.getTime() ?? Infinity;
  }

  shows(entry: RawEntry): boolean {
    return this.#matches(readable(entry)) || lostCount(entry) !== NOT_A_NOTICE;
  }

  #matches(entry: RawEntry): boolean {
    return this.#tags.shows(entry) &&
      (this.#pid === undefined || this.#pid === entry.pid) &&
      (this.#tid === undefined || this.#tid === entry.tid) &&
      (this.#uid === undefined || this.#uid === entry.uid) &&
      ((this.#sinceMs === -Infinity && this.#untilMs === Infinity) || this.#isInRange(entry)) &&
      (this.#regex === undefined || this.#regex.test(entry.message()));
  }

  #isInRange(entry: RawEntry): boolean {
    const stamp = closestStamp(entry.stamps, Stamp.SENT_REAL);
    const timeMs = entry.seconds(stamp) * 1000 + Math.floor(entry.nanoseconds(stamp) / 1e6);
    return timeMs >= this.#sinceMs && timeMs <= this.#untilMs;
  }
}

/** Passes on the entries that a test shows. */
export class FilteredEntries implements EntryIterator {
  entry: RawEntry;
  readonly #input: EntryIterator;
  readonly #test: EntryTest;

  constructor(input: EntryIterator, test: EntryTest) {
    this.#input = input;
    this.#test = test;
    this.entry = input.entry;
  }

  advance(): Step {
    for (;;) {
      const step = this.#input.advance();
      if (step !== Step.ENTRY) return step;
      this.entry = this.#input.entry;
      if (this.#test.shows(this.entry)) return step;
    }
  }
}
