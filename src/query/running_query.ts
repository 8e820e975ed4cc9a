import type { Config } from "../config/config.ts";
import { type EntryIterator, Mark, Step } from "../model/entry_source.ts";
import { usageError } from "../model/errors.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { Stamp, stampOf, TIMESTAMPS } from "../model/timestamp.ts";
import { monotonicMs } from "../sys/clock.ts";
import { type Interest, Ready } from "../sys/poll.ts";
import { defaultOrder } from "./buffers.ts";
import { ContextEntries, isMatch, splitForContext } from "./context.ts";
import { MergedEntries } from "./merge.ts";
import { NameCheck } from "./name_check.ts";
import { isLive, type ToolQuery } from "./query.ts";
import { EntryFilter, type EntryTest, FilteredEntries } from "./select.ts";
import { SortedEntries } from "./sort.ts";
import { Sources } from "./sources.ts";
import { TailEntries } from "./tail.ts";

/** What to wait for after `Step.WAIT`. */
export interface Wait {
  interests: Interest[];
  timeoutMs: number;
}

function validate(query: ToolQuery): void {
  for (const field of ["pid", "tid", "uid", "before", "after", "tail", "maxCount", "sortSize"] as const) {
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
  if (query.names?.includes("")) throw usageError("a program's name cannot be empty");
  if (query.boot !== undefined && query.mode === "monitor") {
    throw usageError("a boot is read from its start, not monitored");
  }
  if (query.position === undefined) return;
  if (query.file !== undefined) throw usageError("a position is for the live log, not for a saved one");
  if ((query.sortBy ?? "default") !== "default" || query.sortSize) {
    throw usageError("a reader that keeps its position cannot sort");
  }
}

/** A running query: its sources merged, filtered, sorted and cut to length. It never gives `Step.CAUGHT_UP`. */
export class RunningQuery implements EntryIterator {
  entry: RawEntry;
  marks: number = Mark.NONE;
  /** Whether every stored entry has been given. */
  isCaughtUp = false;
  readonly #sources: Sources;
  readonly #merged: MergedEntries;
  readonly #names: NameCheck | undefined;
  readonly #sorted: SortedEntries | undefined;
  readonly #context: ContextEntries | undefined;
  readonly #tail: TailEntries | undefined;
  readonly #output: EntryIterator;
  readonly #follows: boolean;
  #remaining: number;
  /** How much context is still to follow the last match of all. */
  #trailing: number;
  #position: string;

  /** `test` replaces the query's own conditions on single entries. */
  constructor(config: Config, query: ToolQuery, test?: EntryTest) {
    validate(query);
    const { before = 0, after = 0 } = query;
    const [chosen, pattern] = (query.before ?? query.after) !== undefined ? splitForContext(query) : [query];
    test ??= new EntryFilter(chosen);
    this.#names = NameCheck.of(config, query, test);
    this.#sources = new Sources(config, query);
    const { all, stamps } = this.#sources;
    const order = query.sortBy === undefined || query.sortBy === "default"
      ? defaultOrder(config, stamps)
      : stampOf(query.sortBy);
    const keepsOwnOrder = query.position !== undefined ||
      (query.file !== undefined && query.sortBy === undefined);
    // The logger driver stores entries in order, and sorting by its only clock would undo that once it is set back.
    const isInOrder = stamps.includes(Stamp.SENT_REAL) && (query.sortBy ?? "default") === "default";
    const size = keepsOwnOrder || isInOrder ? 0 : query.sortSize ?? config.get("util_sorting_buffer_size");
    // A writer can claim any time of sending, so merge by the daemon's own clock where every buffer has it.
    const liveOrder = stamps.every((has) => has & Stamp.RECV_MONO) ? Stamp.RECV_MONO : order;
    this.#merged = new MergedEntries(
      all,
      query.file !== undefined && keepsOwnOrder ? Stamp.SENT_REAL : liveOrder,
    );
    let entries: EntryIterator = new FilteredEntries(this.#merged, this.#names ?? test);
    const windowMs = config.get("util_sorting_time_window");
    if (size > 0) this.#sorted = new SortedEntries(entries, { order, size, windowMs });
    entries = this.#sorted ?? entries;
    this.#follows = query.mode !== "dump";
    this.#context = pattern &&
      new ContextEntries(entries, pattern, before, after, this.#follows && isLive(query));
    entries = this.#context ?? entries;
    // Not every backend knows where its end is without reading up to there.
    const tail = query.mode === "monitor" && query.position === "" ? 0 : query.tail;
    if (tail !== undefined) this.#tail = new TailEntries(entries, tail, before);
    this.#output = this.#tail ?? entries;
    this.#remaining = query.maxCount ?? Infinity;
    this.#trailing = this.#remaining === 0 ? 0 : after;
    this.#position = query.position ?? "";
    this.entry = this.#output.entry;
  }

  /**
   * With {@link sequence}, the entry's steady identity, which a notice of a gap shares with the first entry that it
   * stands for. It is 0 where the backend numbers nothing, and unless the query has a position and no tail or context.
   */
  get ringId(): number {
    return this.#tail || this.#context ? 0 : this.#sources.placed(this.#merged.source)?.ringId ?? 0;
  }

  get sequence(): number {
    return this.#sources.placed(this.#merged.source)?.sequence ?? 0;
  }

  /** Why the query cannot find what it asks for, if that has become known. */
  get warning(): string | undefined {
    return this.isCaughtUp ? this.#names?.warning : undefined;
  }

  /** After `Step.WAIT`: whether the daemon has gone. */
  get isCutOff(): boolean {
    return this.#merged.waitingSources().some(({ isCutOff }) => isCutOff);
  }

  advance(): Step {
    if (this.#remaining <= 0 && this.#trailing <= 0) return Step.END;
    const step = this.#output.advance();
    this.isCaughtUp ||= step === Step.CAUGHT_UP;
    if (step === Step.CAUGHT_UP) this.#sources.files.forEach((file) => file.release());
    if (step === Step.CAUGHT_UP && !this.#follows) this.#stop();
    if (step !== Step.ENTRY) return step === Step.CAUGHT_UP ? Step.BUSY : step;
    this.entry = this.#output.entry;
    this.marks = this.#output.marks ?? Mark.NONE;
    if (this.#remaining <= 0) this.#trailing--;
    else if (this.#remaining !== Infinity && isMatch(this.#output)) this.#remaining--;
    return step;
  }

  /**
   * For a query with a position: the one after the entries given so far. In the middle of a tail or of a match's
   * context it is an earlier one, so that entries are repeated rather than lost.
   */
  position(): string {
    if (!this.#tail?.isHolding && !this.#context?.isHolding) {
      this.#position = this.#sources.position(this.#merged);
    }
    return this.#position;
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
    this.#stop();
    this.#sources.close();
  }

  #stop(): void {
    this.#remaining = 0;
    this.#trailing = 0;
  }
}
