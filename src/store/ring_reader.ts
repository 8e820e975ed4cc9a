import type { Cause } from "../model/loss.ts";
import type { Instant, RawEntry } from "../model/raw_entry.ts";
import { Feed, FeedDecoder } from "./feed.ts";
import type { Ring } from "./ring.ts";

/** Reads a ring in its owner's process, as a reader on a socket would: each entry once, and a notice for each gap. */
export class RingReader {
  readonly #feed: Feed;
  readonly #decoder: FeedDecoder;
  /** Frames that were copied out of the ring ahead of their turn. */
  readonly #copies: Uint8Array[] = [];
  #copiedBytes = 0;

  constructor(position: number, buffer: number, now: () => Instant, gapCause?: () => Cause) {
    this.#feed = new Feed(position);
    this.#decoder = new FeedDecoder(position, buffer, now, gapCause);
  }

  get entry(): RawEntry {
    return this.#decoder.entry;
  }

  /** The sequence number of the next entry. */
  get position(): number {
    return this.#decoder.position;
  }

  /** The memory that {@link copyAhead} holds. */
  get copiedBytes(): number {
    return this.#copiedBytes;
  }

  /** Copies unread chunks before `endSequence` until it has taken `budgetBytes`, so that the ring may overwrite them. */
  copyAhead(ring: Ring, endSequence: number, budgetBytes: number): void {
    const limit = this.#copiedBytes + budgetBytes;
    while (this.#copiedBytes < limit && this.#feed.position < endSequence) {
      const frame = this.#feed.nextFrame(ring);
      if (frame === undefined) return;
      this.#copies.push(frame.slice());
      this.#copiedBytes += frame.length;
    }
  }

  /** Moves `entry` on and returns true, unless the ring has nothing more before `endSequence`. */
  next(ring: Ring, endSequence: number = Infinity): boolean {
    if (this.#decoder.position >= endSequence) return false;
    while (!this.#decoder.next(endSequence)) {
      const copy = this.#copies.shift();
      this.#copiedBytes -= copy?.length ?? 0;
      const frame = copy ?? this.#feed.nextFrame(ring);
      if (frame === undefined) return false;
      this.#decoder.accept(frame);
    }
    return true;
  }
}
