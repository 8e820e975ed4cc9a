// A boot is kept in files of records, and a record holds one frame of a ring's feed. See docs/formats.md.
import { viewOf } from "../../model/bytes.ts";
import { assert } from "../../model/invariant.ts";
import { zstd } from "../../sys/zstd.ts";
import { DamagedChunkError, MAX_CHUNK_BYTES } from "./chunk.ts";
import { completeFrameLength, frameRole, MAX_FRAME_BYTES } from "./feed_frame.ts";

export const BOOT_FORMAT_VERSION = 1;
/** "DLBT" */
const MAGIC = 0x54424c44;
const At = {
  MAGIC: 0,
  VERSION: 4,
  KIND: 5,
  BUFFER: 6,
  LENGTH: 8,
  COUNT: 12,
  RING_ID: 16,
  SEQUENCE: 24,
  PAYLOAD_CHECKSUM: 32,
  HEADER_CHECKSUM: 36,
  PAYLOAD: 40,
} as const;
/** Allows for a frame that does not compress. */
const MAX_PAYLOAD_BYTES = MAX_FRAME_BYTES + 1024;
const FILE_NAME = /^(\d{1,15})-([\da-f]{32})-(\d{1,15})\.dlog$/;

export const RecordKind = {
  /** Begins each file. Its payload is the numbers of the buffers that the file is for. */
  START: 1,
  /** The daemon stopped in order, and everything up to here was written. */
  END: 2,
  SEALED: 3,
  FIRST_PIECE: 4,
  /** It can be read only after the earlier pieces of its chunk. */
  LATER_PIECE: 5,
} as const;

/** Entries from `sequence` on, `count` of them. The frame may begin with earlier ones, which another record has too. */
export interface BootRecord {
  kind: number;
  buffer: number;
  ringId: number;
  sequence: number;
  count: number;
  payload: Uint8Array;
}

/** What a file's name says. Boots are numbered because a device's clock cannot be relied on to order them. */
export interface BootFileName {
  bootNumber: number;
  bootId: string;
  part: number;
}

export function bootFileName({ bootNumber, bootId, part }: BootFileName): string {
  return `${String(bootNumber).padStart(6, "0")}-${bootId}-${String(part).padStart(6, "0")}.dlog`;
}

export function parseBootFileName(name: string): BootFileName | undefined {
  const [, bootNumber, bootId, part] = FILE_NAME.exec(name) ?? [];
  return bootId === undefined ? undefined : { bootNumber: Number(bootNumber), bootId, part: Number(part) };
}

export function compareBootFiles(first: BootFileName, second: BootFileName): number {
  return first.bootNumber - second.bootNumber || first.part - second.part;
}

/** 32-bit FNV-1a. */
export function checksum(bytes: Uint8Array, start: number, end: number): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ bytes[at]!, 0x01000193);
  return hash;
}

export function encodeRecord({ kind, buffer, ringId, sequence, count, payload }: BootRecord): Uint8Array {
  const bytes = new Uint8Array(At.PAYLOAD + payload.length);
  const view = viewOf(bytes);
  bytes.set(payload, At.PAYLOAD);
  view.setUint32(At.MAGIC, MAGIC, true);
  view.setUint8(At.VERSION, BOOT_FORMAT_VERSION);
  view.setUint8(At.KIND, kind);
  view.setUint8(At.BUFFER, buffer);
  view.setUint32(At.LENGTH, payload.length, true);
  view.setUint32(At.COUNT, count, true);
  view.setFloat64(At.RING_ID, ringId, true);
  view.setFloat64(At.SEQUENCE, sequence, true);
  view.setInt32(At.PAYLOAD_CHECKSUM, checksum(bytes, At.PAYLOAD, bytes.length), true);
  view.setInt32(At.HEADER_CHECKSUM, checksum(bytes, 0, At.HEADER_CHECKSUM), true);
  return bytes;
}

/** A record that holds no entries. */
export function encodeMark(kind: number, buffers: readonly number[] = []): Uint8Array {
  return encodeRecord({
    kind,
    buffer: 0,
    ringId: 0,
    sequence: 0,
    count: 0,
    payload: Uint8Array.from(buffers),
  });
}

/** The format version of the file that starts with these bytes, or nothing if it is no boot's file. */
export function bootFileVersion(head: Uint8Array): number | undefined {
  return head.length > At.VERSION && viewOf(head).getUint32(At.MAGIC, true) === MAGIC
    ? head[At.VERSION]
    : undefined;
}

/** The length of the record at `at`, or 0 if no header is there. */
function recordLength(bytes: Uint8Array, view: DataView, at: number): number {
  if (at + At.PAYLOAD > bytes.length || view.getUint32(at + At.MAGIC, true) !== MAGIC) return 0;
  const length = view.getUint32(at + At.LENGTH, true);
  const isValid = bytes[at + At.VERSION] === BOOT_FORMAT_VERSION && length <= MAX_PAYLOAD_BYTES &&
    view.getInt32(at + At.HEADER_CHECKSUM, true) === checksum(bytes, at, at + At.HEADER_CHECKSUM);
  return isValid ? At.PAYLOAD + length : 0;
}

/** A file's records, and `"damage"` for each stretch of bytes that is none. */
export function* decodeRecords(bytes: Uint8Array): Generator<BootRecord | "damage"> {
  const view = viewOf(bytes);
  let goodEnd = 0;
  for (let at = 0; at < bytes.length;) {
    const start = at;
    const length = recordLength(bytes, view, start);
    at += Math.max(1, length);
    if (length === 0 || at > bytes.length) continue;
    const sequence = view.getFloat64(start + At.SEQUENCE, true);
    const isWhole =
      view.getInt32(start + At.PAYLOAD_CHECKSUM, true) === checksum(bytes, start + At.PAYLOAD, at);
    if (!isWhole || !Number.isSafeInteger(sequence) || sequence < 0) continue;
    if (start > goodEnd) yield "damage";
    goodEnd = at;
    yield {
      kind: view.getUint8(start + At.KIND),
      buffer: view.getUint8(start + At.BUFFER),
      ringId: view.getFloat64(start + At.RING_ID, true) || 0,
      sequence,
      count: view.getUint32(start + At.COUNT, true),
      payload: bytes.subarray(start + At.PAYLOAD, at),
    };
  }
  if (goodEnd < bytes.length) yield "damage";
}

let scratch: Uint8Array | undefined;

/**
 * Turns one ring's frames into payloads, or back. A piece of an open chunk is compressed with the chunk's earlier
 * pieces as its prefix, so that writing every second costs little more than writing the chunk once.
 * What it returns is valid until any codec's next call.
 */
export class PayloadCodec {
  #history: Uint8Array | undefined;
  #historyBytes = 0;

  pack(frame: Uint8Array): Pick<BootRecord, "kind" | "payload"> {
    const role = frameRole(frame);
    if (role === "sealed") return { kind: RecordKind.SEALED, payload: frame };
    const kind = role === "first" ? RecordKind.FIRST_PIECE : RecordKind.LATER_PIECE;
    scratch ??= new Uint8Array(MAX_PAYLOAD_BYTES);
    const length = zstd().compress(frame, scratch, this.#prefixFor(kind));
    assert(length >= 0, "zstd could not compress a piece of a chunk");
    this.#remember(frame);
    return { kind, payload: scratch.subarray(0, length) };
  }

  unpack({ kind, payload }: BootRecord): Uint8Array {
    let frame = payload;
    if (kind !== RecordKind.SEALED) {
      scratch ??= new Uint8Array(MAX_PAYLOAD_BYTES);
      frame = scratch.subarray(0, Math.max(0, zstd().decompress(payload, scratch, this.#prefixFor(kind))));
      this.#remember(frame);
    }
    if (frame.length === 0 || completeFrameLength(frame) !== frame.length) {
      throw new DamagedChunkError("a record holds no frame");
    }
    return frame;
  }

  #prefixFor(kind: number): Uint8Array | undefined {
    if (kind === RecordKind.FIRST_PIECE) this.#historyBytes = 0;
    return this.#historyBytes === 0 ? undefined : this.#history?.subarray(0, this.#historyBytes);
  }

  #remember(frame: Uint8Array): void {
    this.#history ??= new Uint8Array(MAX_CHUNK_BYTES);
    const fits = this.#historyBytes + frame.length <= this.#history.length;
    if (fits) this.#history.set(frame, this.#historyBytes);
    this.#historyBytes = fits ? this.#historyBytes + frame.length : 0;
  }
}
