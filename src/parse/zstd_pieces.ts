import { viewOf } from "../model/bytes.ts";

const FRAME_MAGIC = 0xfd2fb528;
/** A frame that holds no data, as pzstd writes, starts with this and any last digit. */
const SKIPPABLE_MAGIC = 0x184d2a5;
const MAGIC_BYTES = 4;
const SKIPPABLE_HEADER_BYTES = 8;
const BLOCK_HEADER_BYTES = 3;
const CHECKSUM_BYTES = 4;
const RUN_LENGTH_BLOCK = 1;

/** Whether `bytes` start with a zstd frame. */
export function isZstd(bytes: Uint8Array): boolean {
  const magic = bytes.length < MAGIC_BYTES ? 0 : viewOf(bytes).getUint32(0, true);
  return magic === FRAME_MAGIC || magic >>> 4 === SKIPPABLE_MAGIC;
}

/**
 * Cuts zstd data into its headers, blocks and checksums (RFC 8878). The decoder gets one at a time, because a call
 * that meets damage gives no output at all. The framing also shows whether the data was cut short.
 */
export class ZstdPieces {
  #next: "frame" | "block" | "checksum" = "frame";
  #hasChecksum = false;

  get isBetweenFrames(): boolean {
    return this.#next === "frame";
  }

  /** Moves past the header, block or checksum that `bytes` start with. Returns its length, or 0 if they are too few. */
  measure(bytes: Uint8Array): number {
    if (this.#next === "frame") return bytes.length < SKIPPABLE_HEADER_BYTES ? 0 : this.#frameHeader(bytes);
    if (this.#next === "block") return bytes.length < BLOCK_HEADER_BYTES ? 0 : this.#block(bytes);
    this.#next = "frame";
    return CHECKSUM_BYTES;
  }

  #frameHeader(bytes: Uint8Array): number {
    const view = viewOf(bytes);
    if (view.getUint32(0, true) >>> 4 === SKIPPABLE_MAGIC) {
      return SKIPPABLE_HEADER_BYTES + view.getUint32(MAGIC_BYTES, true);
    }
    const descriptor = view.getUint8(MAGIC_BYTES);
    const isSingleSegment = (descriptor >> 5) & 1;
    const windowBytes = 1 - isSingleSegment;
    const dictionaryBytes = [0, 1, 2, 4][descriptor & 3]!;
    const contentSizeBytes = [isSingleSegment, 2, 4, 8][descriptor >> 6]!;
    this.#hasChecksum = (descriptor & 4) !== 0;
    this.#next = "block";
    return MAGIC_BYTES + 1 + windowBytes + dictionaryBytes + contentSizeBytes;
  }

  #block(bytes: Uint8Array): number {
    const header = bytes[0]! | bytes[1]! << 8 | bytes[2]! << 16;
    const isLast = (header & 1) === 1;
    if (isLast) this.#next = this.#hasChecksum ? "checksum" : "frame";
    return BLOCK_HEADER_BYTES + (((header >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : header >> 3);
  }
}
