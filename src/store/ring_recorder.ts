import { encodeRecord, PayloadCodec } from "../protocol/native/boot_file.ts";
import { Feed } from "./feed.ts";
import type { Ring } from "./ring.ts";

/** Turns what a ring gains into records for a boot's file. */
export class RingRecorder {
  readonly #buffer: number;
  readonly #codec = new PayloadCodec();
  #feed: Feed;

  constructor(buffer: number, position: number) {
    this.#buffer = buffer;
    this.#feed = new Feed(position);
  }

  /** The sequence number of the first entry that is in no record yet. */
  get position(): number {
    return this.#feed.position;
  }

  /** Makes the next record one that can be read without those before it. */
  startAfresh(): void {
    this.#feed = new Feed(this.position);
  }

  /** The next record, unless all the entries before `endSequence` are in one. */
  next(ring: Ring, endSequence: number = Infinity): Uint8Array | undefined {
    if (this.position >= endSequence) return undefined;
    const sequence = Math.max(this.position, ring.firstSequence);
    const frame = this.#feed.nextPiece(ring);
    if (frame === undefined) return undefined;
    const count = this.position - sequence;
    return encodeRecord({
      ...this.#codec.pack(frame),
      buffer: this.#buffer,
      ringId: ring.id,
      sequence,
      count,
    });
  }
}
