// A feed carries a ring's content to one reader as frames: sealed chunks as they are stored, and whatever the
// open chunk has gained. The ring's owner never decodes an entry for a reader.
import { viewOf } from "../model/bytes.ts";
import { noticeEntry } from "../model/notice.ts";
import type { Instant, RawEntry } from "../model/raw_entry.ts";
import { ChunkDecoder, DamagedChunkError, MAX_CHUNK_BYTES } from "../protocol/native/chunk.ts";
import { MAX_SEALED_BYTES, sealedHeader, unseal } from "../protocol/native/sealed_chunk.ts";
import type { Ring } from "./ring.ts";

const At = {
  LENGTH: 0,
  KIND: 4,
  SEALED: 8,
  OPEN_SEQUENCE: 8,
  TEXT_FROM: 16,
  TEXT_TO: 20,
  META_FROM: 24,
  META_TO: 28,
  OPEN: 32,
} as const;
const Kind = { SEALED: 1, OPEN: 2 } as const;
export const MAX_FRAME_BYTES = At.SEALED + MAX_SEALED_BYTES;

const frame = new Uint8Array(MAX_FRAME_BYTES);
const fields = viewOf(frame);

/** The length of the frame that `bytes` start with, or 0 if more bytes are needed. */
export function completeFrameLength(bytes: Uint8Array): number {
  if (bytes.length < At.KIND) return 0;
  const length = viewOf(bytes).getUint32(At.LENGTH, true);
  if (length < At.OPEN || length > MAX_FRAME_BYTES) {
    throw new DamagedChunkError("a frame has an impossible length");
  }
  return length <= bytes.length ? length : 0;
}

/** One reader's place in a ring. */
export class Feed {
  #position: number;
  /** Which open chunk the reader has a part of, and how much. */
  #ring: Ring | undefined;
  #openSequence = -1;
  #textBytes = 0;
  #metaBytes = 0;

  constructor(position: number) {
    this.#position = position;
  }

  /** The next frame, valid until any feed's next call, or nothing if the reader has everything. */
  nextFrame(ring: Ring): Uint8Array | undefined {
    if (this.#position >= ring.nextSequence) return undefined;
    const chunk = ring.findSealed(this.#position);
    if (chunk === undefined) return this.#openFrame(ring);
    this.#position = chunk.firstSequence + chunk.count;
    return finish(Kind.SEALED, At.SEALED + ring.copySealed(chunk, frame.subarray(At.SEALED)).length);
  }

  #openFrame(ring: Ring): Uint8Array {
    const { area, textBytes, metaBytes } = ring.openChunk;
    // A resized ring is a new object, whose chunks differ.
    if (this.#openSequence !== ring.openSequence || this.#ring !== ring) {
      this.#textBytes = this.#metaBytes = 0;
    }
    this.#ring = ring;
    const text = area.subarray(this.#textBytes, textBytes);
    const meta = area.subarray(area.length - metaBytes, area.length - this.#metaBytes);
    fields.setFloat64(At.OPEN_SEQUENCE, this.#openSequence = ring.openSequence, true);
    fields.setUint32(At.TEXT_FROM, this.#textBytes, true);
    fields.setUint32(At.TEXT_TO, this.#textBytes = textBytes, true);
    fields.setUint32(At.META_FROM, this.#metaBytes, true);
    fields.setUint32(At.META_TO, this.#metaBytes = metaBytes, true);
    frame.set(text, At.OPEN);
    frame.set(meta, At.OPEN + text.length);
    this.#position = ring.nextSequence;
    return finish(Kind.OPEN, At.OPEN + text.length + meta.length);
  }
}

function finish(kind: number, length: number): Uint8Array {
  fields.setUint32(At.LENGTH, length, true);
  fields.setUint32(At.KIND, kind, true);
  return frame.subarray(0, length);
}

/** Turns a feed's frames into entries, each once, with a loss notice for every gap. */
export class FeedDecoder {
  entry: RawEntry;
  /** The sequence number of the next entry. */
  position: number;
  readonly #chunk = new ChunkDecoder(new Uint8Array(MAX_CHUNK_BYTES));
  readonly #buffer: number;
  readonly #now: () => Instant;
  /** The sequence number of the chunk's next entry. */
  #sequence: number;

  constructor(position: number, buffer: number, now: () => Instant) {
    this.position = this.#sequence = position;
    this.entry = this.#chunk.entry;
    this.#buffer = this.entry.buffer = buffer;
    this.#now = now;
  }

  /** Takes the next frame. Call it only once {@link next} has returned false. */
  accept(bytes: Uint8Array): void {
    const view = viewOf(bytes);
    const kind = view.getUint32(At.KIND, true);
    if (kind === Kind.OPEN) this.#acceptOpen(bytes, view);
    else if (kind === Kind.SEALED) {
      this.#sequence = sealedHeader(bytes.subarray(At.SEALED)).firstSequence;
      unseal(bytes.subarray(At.SEALED), this.#chunk);
    } else throw new DamagedChunkError(`a frame is of unknown kind ${kind}`);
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

  #acceptOpen(bytes: Uint8Array, view: DataView): void {
    const chunk = this.#chunk;
    const field = (at: number): number => view.getUint32(at, true);
    const [textFrom, textTo, metaFrom, metaTo] = [
      field(At.TEXT_FROM),
      field(At.TEXT_TO),
      field(At.META_FROM),
      field(At.META_TO),
    ];
    if (textFrom === 0) {
      chunk.reset();
      this.#sequence = view.getFloat64(At.OPEN_SEQUENCE, true);
    }
    const metaAt = At.OPEN + textTo - textFrom;
    const continues = textFrom === chunk.textBytes && metaFrom === chunk.metaBytes && textTo >= textFrom &&
      metaTo >= metaFrom;
    if (!continues || textTo + metaTo > chunk.area.length || metaAt + metaTo - metaFrom !== bytes.length) {
      throw new DamagedChunkError("a frame does not continue its chunk");
    }
    chunk.area.set(bytes.subarray(At.OPEN, metaAt), textFrom);
    chunk.area.set(bytes.subarray(metaAt), chunk.area.length - metaTo);
    chunk.textBytes = textTo;
    chunk.metaBytes = metaTo;
  }

  #reportGap(until: number): boolean {
    const loss = { cause: "overwritten", count: until - this.position } as const;
    this.entry = noticeEntry(loss, this.#buffer, this.#now(), this.#chunk.entry);
    this.position = until;
    return true;
  }
}
