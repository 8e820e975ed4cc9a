import { type EntryStream, Step } from "../log/entry_stream.ts";
import type { RawEntry } from "../log/raw_entry.ts";
import { closestStamp } from "../log/timestamp.ts";
import { monotonicMs } from "../sys/clock.ts";
import { Held, HeldPool } from "./held_entries.ts";
import { precedes, SortQueue } from "./sort_queue.ts";

/** The most text that is held back, whatever the size in entries. */
const MAX_HELD_BYTES = 64 * 1024 * 1024;

export interface SortOptions {
  /** A `Stamp`. */
  order: number;
  /** The most entries held back. */
  size: number;
  /** How long a new entry waits for earlier ones. */
  windowMs: number;
}

function key(seconds: number, nanoseconds = 0, serial = 0): Held {
  return Object.assign(new Held(), { seconds, nanoseconds, serial });
}

const EVERYTHING = key(Number.MAX_SAFE_INTEGER);

/**
 * Sorts a stream, stably. A new entry is held for a window measured from when it reached this reader, never
 * from its own time, so a clock that is set cannot stall a follower.
 */
export class SortedStream implements EntryStream {
  entry: RawEntry;
  readonly #input: EntryStream;
  readonly #options: SortOptions;
  readonly #pool = new HeldPool();
  readonly #queue = new SortQueue();
  /** For each recent batch of new entries, when its window ends and its greatest key. */
  readonly #windows: { endMs: number; greatest: Held }[] = [];
  #greatest: Held | undefined;
  #serial = 0;
  #isLive = false;
  /** While set, entries up to this key are being let out, and then `#stepAfterRelease` is given. */
  #releaseUpTo: Held | undefined;
  #stepAfterRelease: Step = Step.WAIT;

  constructor(input: EntryStream, options: SortOptions) {
    this.#input = input;
    this.#options = options;
    this.entry = input.entry;
  }

  /** When held entries are next due, on the monotonic clock. */
  get dueAtMs(): number {
    return this.#windows[0]?.endMs ?? Infinity;
  }

  advance(): Step {
    while (this.#releaseUpTo === undefined) {
      if (this.#pool.count > this.#options.size || this.#pool.textBytes > MAX_HELD_BYTES) return this.#emit();
      const step = this.#input.advance();
      if (step === Step.ENTRY) this.#hold(this.#input.entry);
      else if ((this.#releaseUpTo = this.#dueAfter(step)) === undefined) return step;
      else this.#stepAfterRelease = step;
    }
    const earliest = this.#queue.peek();
    if (earliest !== undefined && !precedes(this.#releaseUpTo, earliest)) return this.#emit();
    this.#releaseUpTo = undefined;
    return this.#stepAfterRelease;
  }

  #emit(): Step {
    this.entry = this.#pool.release(this.#queue.pop());
    return Step.ENTRY;
  }

  #hold(entry: RawEntry): void {
    const held = this.#pool.hold(entry);
    const stamp = closestStamp(entry.stamps, this.#options.order);
    held.seconds = entry.seconds(stamp);
    held.nanoseconds = entry.nanoseconds(stamp);
    held.serial = this.#serial++;
    this.#queue.push(held);
    if (!this.#isLive) return;
    // The key is copied, because its entry's object may be let out and reused before the window ends.
    const greatest = this.#greatest ??= key(-Infinity);
    if (precedes(held, greatest)) return;
    greatest.seconds = held.seconds;
    greatest.nanoseconds = held.nanoseconds;
    greatest.serial = held.serial;
  }

  /** The greatest key that may go out now that the input has paused. */
  #dueAfter(step: Step): Held | undefined {
    if (step === Step.CAUGHT_UP || step === Step.END) {
      this.#isLive = true;
      return EVERYTHING;
    }
    const nowMs = monotonicMs();
    if (this.#greatest !== undefined) {
      this.#windows.push({ endMs: nowMs + this.#options.windowMs, greatest: this.#greatest });
    }
    this.#greatest = undefined;
    let due: Held | undefined;
    while (this.dueAtMs <= nowMs) {
      const { greatest } = this.#windows.shift()!;
      if (due === undefined || precedes(due, greatest)) due = greatest;
    }
    return due;
  }
}
