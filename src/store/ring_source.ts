import type { Instant, RawEntry } from "../model/raw_entry.ts";
import { Feed, FeedDecoder } from "./feed.ts";
import type { Ring } from "./ring.ts";

/** Reads a ring in its owner's process, as a reader on a socket would: each entry once, and a notice for each gap. */
export class RingReader {
  readonly #feed: Feed;
  readonly #decoder: FeedDecoder;

  constructor(position: number, buffer: number, now: () => Instant) {
    this.#feed = new Feed(position);
    this.#decoder = new FeedDecoder(position, buffer, now);
  }

  get entry(): RawEntry {
    return this.#decoder.entry;
  }

  /** The sequence number of the next entry. */
  get position(): number {
    return this.#decoder.position;
  }

  /** Moves `entry` on and returns true, unless the ring has nothing more before `endSequence`. */
  next(ring: Ring, endSequence: number = Infinity): boolean {
    if (this.#decoder.position >= endSequence) return false;
    while (!this.#decoder.next(endSequence)) {
      const frame = this.#feed.nextFrame(ring);
      if (frame === undefined) return false;
      this.#decoder.accept(frame);
    }
    return true;
  }
}
