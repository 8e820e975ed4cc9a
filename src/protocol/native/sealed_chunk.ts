// A finished chunk: a header, then its text and its metadata as a zstd frame each. Rings store these, and
// readers are sent them as they are.
import { viewOf } from "../../model/bytes.ts";
import { assert } from "../../model/invariant.ts";
import { zstd } from "../../sys/zstd.ts";
import { type ChunkDecoder, type ChunkEncoder, DamagedChunkError, MAX_CHUNK_BYTES } from "./chunk.ts";

const At = { LENGTH: 0, COUNT: 4, FIRST_SEQUENCE: 8, TEXT_FRAME_BYTES: 16, META_BYTES: 20 } as const;
export const SEALED_HEADER_BYTES = 24;
/** Allows for text that does not compress. */
export const MAX_SEALED_BYTES = MAX_CHUNK_BYTES + 2048;

export interface SealedHeader {
  sizeBytes: number;
  count: number;
  firstSequence: number;
}

/** A chunk's two parts: text at the start of `area`, and metadata at its end. */
export type ChunkContent = Pick<ChunkEncoder, "area" | "count" | "textBytes" | "metaBytes" | "names">;

/**
 * Names go ahead of the metadata, which is read from its other end. Without them its first byte ends a varint, so
 * it is never the mark.
 */
const Names = { MARK: 0x81, LENGTH_AT: 1, RECORDS_AT: 3 } as const;
const joined = new Uint8Array(MAX_CHUNK_BYTES);

function namesAndMeta({ area, metaBytes, names }: ChunkContent): Uint8Array {
  const meta = area.subarray(area.length - metaBytes);
  if (names.length === 0) return meta;
  const metaAt = Names.RECORDS_AT + names.length;
  joined[0] = Names.MARK;
  viewOf(joined).setUint16(Names.LENGTH_AT, names.length, true);
  joined.set(names.records, Names.RECORDS_AT);
  joined.set(meta, metaAt);
  return joined.subarray(0, metaAt + metaBytes);
}

function namesIn(meta: Uint8Array): Uint8Array {
  const hasNames = meta[0] === Names.MARK && meta.length > Names.RECORDS_AT;
  const length = hasNames ? viewOf(meta).getUint16(Names.LENGTH_AT, true) : 0;
  return meta.subarray(Names.RECORDS_AT, Names.RECORDS_AT + length);
}

/** Compresses a chunk into `scratch`, of {@link MAX_SEALED_BYTES}, and returns the part used. */
export function seal(
  chunk: ChunkContent,
  firstSequence: number,
  scratch: Uint8Array,
): Uint8Array {
  const { area, count, textBytes } = chunk;
  const metaPart = namesAndMeta(chunk);
  const text = zstd().compress(area.subarray(0, textBytes), scratch.subarray(SEALED_HEADER_BYTES));
  const meta = zstd().compress(
    metaPart,
    scratch.subarray(SEALED_HEADER_BYTES + text),
  );
  assert(text >= 0 && meta >= 0, "zstd could not compress a chunk");
  const sealed = scratch.subarray(0, SEALED_HEADER_BYTES + text + meta);
  const header = viewOf(sealed);
  header.setUint32(At.LENGTH, sealed.length, true);
  header.setUint32(At.COUNT, count, true);
  header.setFloat64(At.FIRST_SEQUENCE, firstSequence, true);
  header.setUint32(At.TEXT_FRAME_BYTES, text, true);
  header.setUint32(At.META_BYTES, metaPart.length, true);
  return sealed;
}

export function sealedHeader(sealed: Uint8Array): SealedHeader {
  if (sealed.length < SEALED_HEADER_BYTES) throw new DamagedChunkError("a chunk has no header");
  const header = viewOf(sealed);
  return {
    sizeBytes: header.getUint32(At.LENGTH, true),
    count: header.getUint32(At.COUNT, true),
    firstSequence: header.getFloat64(At.FIRST_SEQUENCE, true),
  };
}

/** Checks and decompresses a chunk, and sets the decoder to its first entry. Returns the records of its names. */
export function unseal(sealed: Uint8Array, decoder: ChunkDecoder): Uint8Array {
  const { area } = decoder;
  const header = viewOf(sealed);
  const metaFrameAt = SEALED_HEADER_BYTES + header.getUint32(At.TEXT_FRAME_BYTES, true);
  const metaBytes = header.getUint32(At.META_BYTES, true);
  const metaAt = area.length - metaBytes;
  decoder.reset();
  if (metaFrameAt >= sealed.length || metaAt <= 0) throw new DamagedChunkError("a chunk's header is invalid");
  const textBytes = zstd().decompress(
    sealed.subarray(SEALED_HEADER_BYTES, metaFrameAt),
    area.subarray(0, metaAt),
  );
  if (
    textBytes <= 0 || zstd().decompress(sealed.subarray(metaFrameAt), area.subarray(metaAt)) !== metaBytes
  ) {
    throw new DamagedChunkError("a chunk fails its checksum");
  }
  decoder.textBytes = textBytes;
  const names = namesIn(area.subarray(metaAt));
  decoder.metaBytes = names.length === 0 ? metaBytes : metaBytes - Names.RECORDS_AT - names.length;
  decoder.names.add(names);
  return names;
}
