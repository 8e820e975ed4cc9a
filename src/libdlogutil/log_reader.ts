import { loadConfig } from "../config/config.ts";
import { Step } from "../model/entry_source.ts";
import { DlogError, usageError } from "../model/errors.ts";
import type { Query } from "../query/query.ts";
import { RunningQuery } from "../query/running_query.ts";
import { monotonicMs } from "../sys/clock.ts";
import { type Entry, toEntry } from "./entry.ts";
import { type SharedWait, startWait } from "./shared_wait.ts";

/** How long past its timeout a read may go on working through entries that are already here. */
const MAX_OVERRUN_MS = 50;

/** A query, and how to stop it. */
export interface ReadOptions extends Query {
  /** Aborting closes the reader, and a pending or later read rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
}

/** An open query. Iterate over it or call `next`; close it, or declare it with `using`. */
export interface LogReader extends AsyncIterable<Entry>, Disposable {
  /** Whether no more entries will come. */
  readonly done: boolean;
  /** The next entry, or `undefined` if none came in time or the reader is `done`. Default timeout: none. */
  next(timeoutMs?: number): Promise<Entry | undefined>;
  /** The position after the entries read so far, for a later reader. It throws unless the query has a `position`. */
  position(): string;
  /** Ends a pending read, and frees the connection. */
  close(): void;
}

class QueryReader implements LogReader {
  done = false;
  readonly #running: RunningQuery;
  readonly #signal: AbortSignal | undefined;
  readonly #onAbort = (): void => this.close();
  readonly #options: ReadOptions;
  /** The wait in progress. Its descriptors must stay open until it ends. */
  #waiting: SharedWait | undefined;
  #previousRead: Promise<unknown> = Promise.resolve();

  constructor(options: ReadOptions) {
    options.signal?.throwIfAborted();
    this.#running = new RunningQuery(loadConfig(), options);
    this.#options = { ...options };
    this.#signal = options.signal;
    this.#signal?.addEventListener("abort", this.#onAbort);
  }

  next(timeoutMs: number = Infinity): Promise<Entry | undefined> {
    const deadlineMs = monotonicMs() + timeoutMs;
    const read = this.#previousRead.then(() => this.#read(deadlineMs));
    this.#previousRead = read.catch(() => this.close());
    return read;
  }

  position(): string {
    if (this.#options.position !== undefined) return this.#running.position();
    throw usageError('this reader keeps no position; open it with position: ""');
  }

  close(): void {
    if (this.done) return;
    this.done = true;
    this.#signal?.removeEventListener("abort", this.#onAbort);
    if (this.#waiting === undefined) this.#running.close();
    else this.#waiting.cancel();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Entry> {
    try {
      for (let entry = await this.next(); entry !== undefined; entry = await this.next()) yield entry;
    } finally {
      this.close();
    }
  }

  async #read(deadlineMs: number): Promise<Entry | undefined> {
    for (;;) {
      this.#signal?.throwIfAborted();
      const step = this.done ? Step.END : this.#running.advance();
      if (step === Step.ENTRY) return toEntry(this.#running.entry, this.#running.marks);
      const { warning } = this.#running;
      if (step === Step.END && !this.done && this.#options.names?.length && warning) {
        throw new DlogError("failed", warning);
      }
      if (step === Step.END) return void this.close();
      const leftMs = deadlineMs - monotonicMs();
      if (step === Step.WAIT && leftMs <= 0) return undefined;
      // Even a wait of no time lets timers and signals run during a flood.
      await this.#wait(step === Step.WAIT ? leftMs : 0);
      if (step === Step.BUSY && leftMs < -MAX_OVERRUN_MS) return undefined;
    }
  }

  async #wait(limitMs: number): Promise<void> {
    const { interests, timeoutMs } = this.#running.nextWait();
    this.#waiting = startWait(interests, Math.min(timeoutMs, limitMs));
    await this.#waiting.ended;
    this.#waiting = undefined;
    if (this.done) this.#running.close();
  }
}

/**
 * Starts reading the log. It throws a `DlogError` if the query is invalid or the log cannot be reached.
 *
 * ```ts
 * import { openLog } from "@tizen/dlog/dlogutil";
 *
 * using log = openLog({ mode: "dump", filter: "*:W" });
 * for await (const entry of log) console.log(entry.tag, entry.message);
 * ```
 */
export function openLog(options: ReadOptions = {}): LogReader {
  return new QueryReader(options);
}
