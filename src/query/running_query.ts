import { openReader } from "../backends/readers.ts";
import type { Config } from "../config/config.ts";
import { type EntryIterator, type EntrySource, Step } from "../model/entry_source.ts";
import { usageError } from "../model/errors.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { Stamp, stampOf, TIMESTAMPS } from "../model/timestamp.ts";
import { openSavedLogs } from "../parse/open.ts";
import { monotonicMs } from "../sys/clock.ts";
import { type Interest, Ready } from "../sys/poll.ts";
import { defaultOrder, forEachBuffer } from "./buffers.ts";
import { DeferredFailure } from "./deferred_failure.ts";
import { MergedEntries } from "./merge.ts";
import type { Query } from "./query.ts";
import { EntryFilter, type EntryTest, FilteredEntries } from "./select.ts";
import { SortedEntries } from "./sort.ts";
import { TailEntries } from "./tail.ts";

/** What to wait for after `Step.WAIT`. */
export interface Wait {
  interests: Interest[];
  timeoutMs: number;
}

function validate(query: Query): void {
  for (const field of ["pid", "tid", "uid", "tail", "maxCount", "sortSize"] as const) {
    const value = query[field] ?? 0;
    if (!Number.isInteger(value) || value < 0) {
      throw usageError(`${field} must be a whole number, not ${value}`);
    }
  }
  for (const field of ["since", "until"] as const) {
    if (Number.isNaN(query[field]?.getTime())) throw usageError(`${field} is an invalid date`);
  }
  if (![undefined, "continuous", "monitor", "dump"].includes(query.mode)) {
    throw usageError(`there is no mode '${query.mode}'`);
  }
  if (![undefined, "default", ...TIMESTAMPS].includes(query.sortBy)) {
    throw usageError(`there is no order '${query.sortBy}'`);
  }
}

/** A running query: its sources merged, filtered, sorted and cut to length. It never gives `Step.CAUGHT_UP`. */
export class RunningQuery implements EntryIterator {
  entry: RawEntry;
  readonly #sources: EntrySource[] = [];
  readonly #merged: MergedEntries;
  readonly #sorted: SortedEntries | undefined;
  readonly #output: EntryIterator;
  readonly #follows: boolean;
  #remaining: number;
  #files: DeferredFailure[] = [];

  /** `test` replaces the query's own conditions on single entries. */
  constructor(config: Config, query: Query, test?: EntryTest) {
    validate(query);
    test ??= new EntryFilter(query);
    const stamps = this.#openSources(config, query);
    const order = query.sortBy === undefined || query.sortBy === "default"
      ? defaultOrder(config, stamps)
      : stampOf(query.sortBy);
    const keepsOwnOrder = query.file !== undefined && query.sortBy === undefined;
    const size = keepsOwnOrder ? 0 : query.sortSize ?? config.get("util_sorting_buffer_size");
    // A writer can claim any time of sending, so merge by the daemon's own clock where every buffer has it.
    this.#merged = new MergedEntries(
      this.#sources,
      keepsOwnOrder
        ? Stamp.SENT_REAL
        : stamps.every((has) => has & Stamp.RECV_MONO)
        ? Stamp.RECV_MONO
        : order,
    );
    let entries: EntryIterator = new FilteredEntries(this.#merged, test);
    if (size > 0) {
      this.#sorted = new SortedEntries(entries, {
        order,
        size,
        windowMs: config.get("util_sorting_time_window"),
      });
      entries = this.#sorted;
    }
    this.#output = query.tail === undefined ? entries : new TailEntries(entries, query.tail);
    this.#follows = query.mode !== "dump";
    this.#remaining = query.maxCount ?? Infinity;
    this.entry = this.#output.entry;
  }

  advance(): Step {
    if (this.#remaining <= 0) return Step.END;
    const step = this.#output.advance();
    if (step === Step.CAUGHT_UP) this.#files.forEach((file) => file.release());
    if (step === Step.CAUGHT_UP && !this.#follows) this.#remaining = 0;
    if (step !== Step.ENTRY) return step === Step.CAUGHT_UP ? Step.BUSY : step;
    this.entry = this.#output.entry;
    if (this.#remaining !== Infinity && lostCount(this.entry) === NOT_A_NOTICE) this.#remaining--;
    return step;
  }

  nextWait(): Wait {
    const waiting = this.#merged.waitingSources();
    return {
      interests: waiting.map(({ fd }) => [fd, Ready.READ]),
      timeoutMs: Math.min(
        (this.#sorted?.dueAtMs ?? Infinity) - monotonicMs(),
        ...waiting.map(({ retryMs }) => retryMs),
      ),
    };
  }

  close(): void {
    this.#remaining = 0;
    for (const source of this.#sources.splice(0)) source.close();
  }

  /** Returns each buffer's stamps. */
  #openSources(config: Config, query: Query): number[] {
    const stamps: number[] = [];
    if (query.file !== undefined) {
      this.#files = openSavedLogs([query.file].flat(), query.onUnparsed).map((log) =>
        new DeferredFailure(log)
      );
      this.#sources.push(...this.#files);
      return stamps;
    }
    const backend = openReader(config);
    try {
      forEachBuffer(backend, query.buffers, (buffer) => {
        this.#sources.push(backend.open(buffer, query.mode === "monitor" ? "next" : "oldest"));
        stamps.push(backend.stamps(buffer));
      });
    } catch (error) {
      this.close();
      throw error;
    }
    return stamps;
  }
}
