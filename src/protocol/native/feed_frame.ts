// The frames in which the daemon sends a ring to a reader. Each holds a sealed chunk as it is stored, or what the
// open chunk has gained since the frame before. See docs/formats.md.
import { viewOf } from "../../model/bytes.ts";
import { type ChunkDecoder, DamagedChunkError } from "./chunk.ts";
import { type ChunkContent, MAX_SEALED_BYTES, sealedHeader, unseal } from "./sealed_chunk.ts";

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
const Kind = { SEALED: 1, OPEN: 2, OPEN_WITH_NAMES: 3 } as const;
export const MAX_FRAME_BYTES = At.SEALED + MAX_SEALED_BYTES;

/** Builds one frame at a time. Each is valid until the next is built. */
export class FeedFrameEncoder {
  readonly #bytes = new Uint8Array(MAX_FRAME_BYTES);
  readonly #view = viewOf(this.#bytes);
  /** Where a sealed chunk is to be copied before {@link sealedFrame} is called. */
  readonly sealedArea: Uint8Array = this.#bytes.subarray(At.SEALED);

  sealedFrame(chunkBytes: number): Uint8Array {
    return this.#finish(Kind.SEALED, At.SEALED + chunkBytes);
  }

  /** For a reader that already has the first `textFrom` and `metaFrom` bytes of the chunk's two parts. */
  openFrame(
    chunk: Pick<ChunkContent, "area" | "textBytes" | "metaBytes">,
    firstSequence: number,
    textFrom: number,
    metaFrom: number,
    names: Uint8Array,
  ): Uint8Array {
    const { area, textBytes, metaBytes } = chunk;
    const view = this.#view;
    const text = area.subarray(textFrom, textBytes);
    const meta = area.subarray(area.length - metaBytes, area.length - metaFrom);
    view.setFloat64(At.OPEN_SEQUENCE, firstSequence, true);
    view.setUint32(At.TEXT_FROM, textFrom, true);
    view.setUint32(At.TEXT_TO, textBytes, true);
    view.setUint32(At.META_FROM, metaFrom, true);
    view.setUint32(At.META_TO, metaBytes, true);
    this.#bytes.set(text, At.OPEN);
    this.#bytes.set(meta, At.OPEN + text.length);
    const namesAt = At.OPEN + text.length + meta.length;
    this.#bytes.set(names, namesAt);
    return this.#finish(names.length === 0 ? Kind.OPEN : Kind.OPEN_WITH_NAMES, namesAt + names.length);
  }

  #finish(kind: number, length: number): Uint8Array {
    this.#view.setUint32(At.LENGTH, length, true);
    this.#view.setUint32(At.KIND, kind, true);
    return this.#bytes.subarray(0, length);
  }
}

/** The length of the frame that `bytes` start with, or 0 if more bytes are needed. */
export function completeFrameLength(bytes: Uint8Array): number {
  if (bytes.length < At.KIND) return 0;
  const length = viewOf(bytes).getUint32(At.LENGTH, true);
  if (length < At.OPEN || length > MAX_FRAME_BYTES) {
    throw new DamagedChunkError("a frame has an impossible length");
  }
  return length <= bytes.length ? length : 0;
}

/** Whether a frame is a sealed chunk, the first part of an open one, or a later part. */
export function frameRole(frame: Uint8Array): "sealed" | "first" | "later" {
  const view = viewOf(frame);
  if (view.getUint32(At.KIND, true) === Kind.SEALED) return "sealed";
  return view.getUint32(At.TEXT_FROM, true) === 0 ? "first" : "later";
}

/** Puts a frame's content into `chunk`. If the frame starts a new chunk, returns that chunk's first sequence number. */
export function decodeFeedFrame(frame: Uint8Array, chunk: ChunkDecoder): number | undefined {
  const kind = viewOf(frame).getUint32(At.KIND, true);
  if (kind === Kind.OPEN || kind === Kind.OPEN_WITH_NAMES) return decodeOpenFrame(frame, chunk);
  if (kind !== Kind.SEALED) throw new DamagedChunkError(`a frame is of unknown kind ${kind}`);
  const sealed = frame.subarray(At.SEALED);
  const { firstSequence } = sealedHeader(sealed);
  unseal(sealed, chunk);
  return firstSequence;
}

function decodeOpenFrame(frame: Uint8Array, chunk: ChunkDecoder): number | undefined {
  const view = viewOf(frame);
  const textFrom = view.getUint32(At.TEXT_FROM, true);
  const textTo = view.getUint32(At.TEXT_TO, true);
  const metaFrom = view.getUint32(At.META_FROM, true);
  const metaTo = view.getUint32(At.META_TO, true);
  const startsChunk = textFrom === 0;
  if (startsChunk) chunk.reset();
  const metaAt = At.OPEN + textTo - textFrom;
  const namesAt = metaAt + metaTo - metaFrom;
  const continues = textFrom === chunk.textBytes && metaFrom === chunk.metaBytes && textTo >= textFrom &&
    metaTo >= metaFrom;
  if (!continues || textTo + metaTo > chunk.area.length || namesAt > frame.length) {
    throw new DamagedChunkError("a frame does not continue its chunk");
  }
  chunk.area.set(frame.subarray(At.OPEN, metaAt), textFrom);
  chunk.area.set(frame.subarray(metaAt, namesAt), chunk.area.length - metaTo);
  if (namesAt < frame.length) chunk.names.add(frame.subarray(namesAt));
  chunk.textBytes = textTo;
  chunk.metaBytes = metaTo;
  return startsChunk ? view.getFloat64(At.OPEN_SEQUENCE, true) : undefined;
}
