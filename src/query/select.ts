import { type EntryIterator, Step } from "../model/entry_source.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import { Priority } from "../model/priority.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { Stamp } from "../model/timestamp.ts";
import { readable } from "../print/events/readable.ts";
import { monotonicMs } from "../sys/clock.ts";
import { accountId } from "../sys/process.ts";
import { TagFilter } from "./filterspec.ts";
import { type Expression, type NumberTerm, textTerm } from "./language/expression.ts";
import { compileMatcher, type Matcher, sentMs } from "./language/matcher.ts";
import { ANY_PRIORITY, compileLostMatcher, describeLost, type Lost } from "./language/notices.ts";
import { parseExpression } from "./language/parse.ts";
import { isLive, type ToolQuery } from "./query.ts";

/** Decides whether an entry is shown. */
export interface EntryTest {
  shows(entry: RawEntry): boolean;
}

function oneOf(key: NumberTerm["key"], ids: number | readonly number[] | undefined): Expression[] {
  return ids === undefined ? [] : [{ kind: "number", key, values: [ids].flat().map((id) => id | 0) }];
}

/** The conditions that the query language can state, or nothing if there are none. */
export function expressionOf(query: ToolQuery): Expression | undefined {
  const names = query.names?.map((name) => textTerm("process", "equals", name)) ?? [];
  const parts: Expression[] = [
    ...oneOf("pid", query.pids ?? query.pid),
    ...oneOf("tid", query.tid),
    ...oneOf("uid", query.uids ?? query.uid),
  ];
  if (names.length > 0) parts.push({ kind: "or", parts: names });
  if (query.grep !== undefined) parts.push(textTerm("message", "regex", query.grep));
  if (query.query) parts.push(parseExpression(query.query, (name) => accountId("user", name)));
  return parts.length === 0 ? undefined : { kind: "and", parts };
}

/** All of a query's conditions on a single entry. */
export class EntryFilter implements EntryTest {
  readonly #tags: TagFilter;
  readonly #matches: Matcher | undefined;
  readonly #couldMatch: ((lost: Lost) => boolean) | undefined;
  readonly #regex: RegExp | undefined;
  readonly #sinceMs: number;
  readonly #untilMs: number;
  readonly #followsFromMs: number;

  constructor(query: ToolQuery) {
    this.#tags = new TagFilter({
      specs: [query.filter ?? ""],
      tags: query.tags ?? [],
      unfiltered: query.query === undefined ? Priority.DEBUG : Priority.VERBOSE,
    });
    const expression = expressionOf(query);
    this.#matches = expression && compileMatcher(expression);
    this.#couldMatch = expression && compileLostMatcher(expression, Date.now());
    // The flags `g` and `y` would make each match depend on the one before.
    this.#regex = query.regex && new RegExp(query.regex.source, query.regex.flags.replace(/[gy]/g, ""));
    this.#sinceMs = query.since?.getTime() ?? -Infinity;
    this.#untilMs = query.until?.getTime() ?? Infinity;
    const follows = isLive(query) && query.mode !== "dump" && this.#sinceMs <= Date.now();
    this.#followsFromMs = follows ? monotonicMs() : Infinity;
  }

  shows(entry: RawEntry): boolean {
    return lostCount(entry) === NOT_A_NOTICE ? this.matches(entry) : this.#showsNotice(entry);
  }

  /** As {@link shows}, but it takes a notice for an ordinary entry. */
  matches(stored: RawEntry): boolean {
    const entry = readable(stored);
    return this.#tags.shows(entry) && this.#isInRange(entry) &&
      (this.#matches === undefined || this.#matches(entry)) &&
      (this.#regex === undefined || this.#regex.test(entry.message()));
  }

  #showsNotice(notice: RawEntry): boolean {
    const lost = describeLost(notice);
    const { tagLength, priority, pid } = lost.sample;
    const isVague = !lost.hasTag && tagLength === 0 && priority === ANY_PRIORITY && pid === ABSENT;
    const passesTags = this.#tags.verdictByName(notice) ?? (isVague || this.#tags.couldShow(lost));
    return passesTags && this.#isInRange(notice) && (this.#couldMatch?.(lost) ?? true);
  }

  #isInRange(entry: RawEntry): boolean {
    if (this.#sinceMs === -Infinity && this.#untilMs === Infinity) return true;
    const timeMs = sentMs(entry);
    return (timeMs >= this.#sinceMs || this.#isNew(entry)) && timeMs <= this.#untilMs;
  }

  /** What is logged while a reader follows is after any time in the past, even if the clock has been set back. */
  #isNew({ stamps, recvMonoSec, recvMonoNsec }: RawEntry): boolean {
    return (stamps & Stamp.RECV_MONO) !== 0 && recvMonoSec * 1000 + recvMonoNsec / 1e6 > this.#followsFromMs;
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
