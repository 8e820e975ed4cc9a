// A feed carries a ring's content to one reader as frames: sealed chunks as they are stored, and whatever the
// open chunk has gained. The ring's owner never decodes an entry for a reader.

import type { Cause } from "../model/loss.ts";
import { noticeEntry } from "../model/notice.ts";
import type { Instant, RawEntry } from "../model/raw_entry.ts";
import { ChunkDecoder, MAX_CHUNK_BYTES } from "../protocol/native/chunk.ts";
import { decodeFeedFrame, FeedFrameEncoder } from "../protocol/native/feed_frame.ts";
import { unseal } from "../protocol/native/sealed_chunk.ts";
import type { Ring } from "./ring.ts";

const encoder = new FeedFrameEncoder();
let unsealed: ChunkDecoder | undefined;
const NO_NAMES = new Uint8Array(0);
const overwritten = (): Cause => ({ cause: "overwritten" });

/** One reader's place in a ring. */
export class Feed {
  #position: number;
  /** Which open chunk the reader has a part of, and how much. */
  #ring: Ring | undefined;
  #openSequence = -1;
  #textBytes = 0;
  #metaBytes = 0;
  #nameBytes = 0;
  readonly #hasNames: boolean;

  /** Readers of the first release refuse an open chunk's names. */
  constructor(position: number, hasNames: boolean = true) {
    this.#hasNames = hasNames;
    this.#position = position;
  }

  /** The sequence number at which the next frame starts. */
  get position(): number {
    return this.#position;
  }

  /** The next frame, valid until any feed's next call, or nothing if the reader has everything. */
  nextFrame(ring: Ring): Uint8Array | undefined {
    if (this.#position >= ring.nextSequence) return undefined;
    const chunk = ring.findSealed(this.#position);
    if (chunk === undefined) return this.#openFrame(ring);
    this.#position = chunk.firstSequence + chunk.count;
    return encoder.sealedFrame(ring.copySealed(chunk, encoder.sealedArea).length);
  }

  /** As {@link nextFrame}, but of a chunk that was sealed after the reader got a part of it, it sends only the rest. */
  nextPiece(ring: Ring): Uint8Array | undefined {
    const sealed = ring.findSealed(this.#position);
    if (sealed?.firstSequence !== this.#openSequence || this.#ring !== ring) return this.nextFrame(ring);
    const chunk = unsealed ??= new ChunkDecoder(new Uint8Array(MAX_CHUNK_BYTES));
    const names = unseal(ring.copySealed(sealed, encoder.sealedArea), chunk);
    this.#position = sealed.firstSequence + sealed.count;
    const newNames = names.subarray(this.#nameBytes);
    return encoder.openFrame(chunk, sealed.firstSequence, this.#textBytes, this.#metaBytes, newNames);
  }

  #openFrame(ring: Ring): Uint8Array {
    const chunk = ring.openChunk;
    // A resized ring is a new object, whose chunks differ.
    if (this.#openSequence !== ring.openSequence || this.#ring !== ring) {
      this.#textBytes = 0;
      this.#metaBytes = 0;
      this.#nameBytes = 0;
    }
    const hasNewNames = this.#hasNames && chunk.names.length > this.#nameBytes;
    const names = hasNewNames ? chunk.names.records.subarray(this.#nameBytes) : NO_NAMES;
    const frame = encoder.openFrame(chunk, ring.openSequence, this.#textBytes, this.#metaBytes, names);
    this.#nameBytes = chunk.names.length;
    this.#ring = ring;
    this.#openSequence = ring.openSequence;
    this.#textBytes = chunk.textBytes;
    this.#metaBytes = chunk.metaBytes;
    this.#position = ring.nextSequence;
    return frame;
  }
}

/** Turns a feed's frames into entries, each once, with a loss notice for every gap. */
export class FeedDecoder {
  entry: RawEntry;
  /** The sequence number of the next entry. */
  position: number;
  readonly #chunk = new ChunkDecoder(new Uint8Array(MAX_CHUNK_BYTES));
  readonly #buffer: number;
  readonly #now: () => Instant;
  readonly #gapCause: () => Cause;
  /** The sequence number of the chunk's next entry. */
  #sequence: number;

  constructor(position: number, buffer: number, now: () => Instant, gapCause: () => Cause = overwritten) {
    this.#gapCause = gapCause;
    this.position = this.#sequence = position;
    this.entry = this.#chunk.entry;
    this.#buffer = this.entry.buffer = buffer;
    this.#now = now;
  }

  /** Takes the next frame. Call it only once {@link next} has returned false. */
  accept(bytes: Uint8Array): void {
    this.#sequence = decodeFeedFrame(bytes, this.#chunk) ?? this.#sequence;
  }

  /** Moves `entry` on and returns true, unless a frame is needed. A gap is counted only up to `endSequence`. */
  next(endSequence: number = Infinity): boolean {
    if (this.#sequence > this.position) return this.#reportGap(Math.min(this.#sequence, endSequence));
    while (this.#chunk.next()) {
      if (this.#sequence++ < this.position) continue;
      this.position++;
      this.entry = this.#chunk.entry;
      return true;
    }
    return false;
  }

  #reportGap(until: number): boolean {
    const loss = { ...this.#gapCause(), count: until - this.position };
    this.entry = noticeEntry(loss, this.#buffer, this.#now(), this.#chunk.entry);
    this.position = until;
    return true;
  }
}
