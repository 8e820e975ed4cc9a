import { type EntryIterator, Step } from "../model/entry_source.ts";
import { assert } from "../model/invariant.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { monotonicMs } from "../sys/clock.ts";
import { precedes, SortKey } from "./sort_key.ts";
import { SortQueue } from "./sort_queue.ts";

/** The most text that is held back, whatever the size in entries. */
let maxHeldBytes = 64 * 1024 * 1024;

/** For a process that has many readers. */
export function limitSortBytes(bytesOfEach: number): void {
  maxHeldBytes = bytesOfEach;
}

export interface SortOptions {
  /** A `Stamp`. */
  order: number;
  /** The most entries held back. */
  size: number;
  /** How long a new entry waits for earlier ones. */
  windowMs: number;
}

const EVERYTHING = Object.assign(new SortKey(), { seconds: Infinity });

/**
 * Sorts entries, stably. A new entry is held for a window measured from when it reached this reader, never
 * from its own time, so a clock that is set cannot stall a follower.
 */
export class SortedEntries implements EntryIterator {
  entry: RawEntry;
  readonly #input: EntryIterator;
  readonly #options: SortOptions;
  readonly #queue: SortQueue;
  /** For each recent batch of new entries, when its window ends and its greatest key. */
  readonly #windows: { endMs: number; greatest: SortKey }[] = [];
  #greatest: SortKey | undefined;
  #serial = 0;
  #isLive = false;
  /** While set, entries up to this key are being let out, and then `#stepAfterRelease` is given. */
  #releaseUpTo: SortKey | undefined;
  #stepAfterRelease: Step = Step.WAIT;

  constructor(input: EntryIterator, options: SortOptions) {
    this.#input = input;
    this.#options = options;
    this.#queue = new SortQueue(options.order);
    this.entry = input.entry;
  }

  /** When held entries are next due, on the monotonic clock. */
  get dueAtMs(): number {
    return this.#windows[0]?.endMs ?? Infinity;
  }

  advance(): Step {
    while (this.#releaseUpTo === undefined) {
      if (this.#queue.count > this.#options.size || this.#queue.textBytes > maxHeldBytes) {
        return this.#emit();
      }
      const step = this.#input.advance();
      if (step === Step.ENTRY) this.#hold(this.#input.entry);
      else {
        this.#releaseUpTo = this.#dueAfter(step);
        if (this.#releaseUpTo === undefined) return step;
        this.#stepAfterRelease = step;
      }
    }
    if (this.#queue.count > 0 && !precedes(this.#releaseUpTo, this.#queue.peek())) return this.#emit();
    this.#releaseUpTo = undefined;
    return this.#stepAfterRelease;
  }

  #emit(): Step {
    this.entry = this.#queue.pop();
    return Step.ENTRY;
  }

  #hold(entry: RawEntry): void {
    const { newest } = this.#queue;
    this.#queue.push(entry);
    if (!this.#isLive || (this.#greatest !== undefined && precedes(newest, this.#greatest))) return;
    this.#greatest ??= new SortKey();
    this.#greatest.copy(newest);
  }

  /** The greatest key that may go out now that the input has paused. */
  #dueAfter(step: Step): SortKey | undefined {
    if (step === Step.CAUGHT_UP || step === Step.END) {
      this.#isLive = true;
      return EVERYTHING;
    }
    const nowMs = monotonicMs();
    if (this.#greatest !== undefined) {
      this.#windows.push({ endMs: nowMs + this.#options.windowMs, greatest: this.#greatest });
    }
    this.#greatest = undefined;
    let due: SortKey | undefined;
    while (this.dueAtMs <= nowMs) {
      const greatest = this.#windows.shift()?.greatest;
      assert(greatest !== undefined, "entries are due, but no window is open");
      if (due === undefined || precedes(due, greatest)) due = greatest;
    }
    return due;
  }
}
