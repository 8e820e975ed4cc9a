import type { RawEntry } from "../../model/raw_entry.ts";
import type { Text } from "../../model/utf8.ts";
import { PIECE_BYTES, RecordAt, recordBytes } from "../../protocol/native/region.ts";
import type { Clock } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { stagedWords, stageText } from "../staged_text.ts";
import type { BlockLease } from "./lease.ts";
import type { Region } from "./region.ts";

/** A commit fails only if the writer slept through half a lap of the region in the middle of a record. */
const MAX_COMMIT_ATTEMPTS = 16;
/** Past this, making a subarray and calling `set` beats a loop. */
const BULK_COPY_WORDS = 96;

function copyWords(
  from: Int32Array,
  fromStart: number,
  to: Int32Array,
  toStart: number,
  count: number,
): void {
  if (count > BULK_COPY_WORDS) return to.set(from.subarray(fromStart, fromStart + count), toStart);
  for (let index = 0; index < count; index++) to[toStart + index] = from[fromStart + index]!;
}

/** Writes entries as records into leased blocks. */
export class RecordWriter {
  readonly lease: BlockLease;
  readonly #view: DataView;
  readonly #words: Int32Array;

  constructor(lease: BlockLease, { view, words }: Region) {
    this.lease = lease;
    this.#view = view;
    this.#words = words;
  }

  /** Returns the bytes written, or a negative errno. */
  write(priority: number, tag: Text, message: Text, now: Clock): number {
    const entry = stageText(priority, tag, message);
    const totalBytes = entry.messageStart + entry.messageLength - entry.tagStart;
    return totalBytes <= PIECE_BYTES
      ? this.#writePiece(entry, 0, 0, totalBytes, now)
      : this.#writePieces(entry, totalBytes, now);
  }

  #writePieces(entry: RawEntry, totalBytes: number, now: Clock): number {
    const lastPiece = Math.ceil(totalBytes / PIECE_BYTES) - 1;
    let written = 0;
    for (let piece = 0; piece <= lastPiece; piece++) {
      const textBytes = Math.min(PIECE_BYTES, totalBytes - piece * PIECE_BYTES);
      const result = this.#writePiece(entry, piece, lastPiece, textBytes, now);
      if (result < 0) return result;
      written += result;
    }
    return written;
  }

  #writePiece(entry: RawEntry, piece: number, lastPiece: number, textBytes: number, now: Clock): number {
    const view = this.#view;
    const sizeBytes = recordBytes(textBytes);
    for (let attempt = 0; attempt < MAX_COMMIT_ATTEMPTS; attempt++) {
      const at = this.lease.reserve(sizeBytes);
      if (at < 0) break;
      view.setUint16(at + RecordAt.TEXT_LENGTH, textBytes, true);
      view.setUint8(at + RecordAt.PRIORITY, entry.priority);
      view.setUint8(at + RecordAt.TAG_LENGTH, entry.tagLength);
      view.setUint32(at + RecordAt.SEC, now.monoSec, true);
      view.setUint32(at + RecordAt.NSEC, now.monoNsec, true);
      view.setUint16(at + RecordAt.PIECE, piece, true);
      view.setUint16(at + RecordAt.LAST_PIECE, lastPiece, true);
      const textAt = at + RecordAt.TEXT;
      copyWords(
        stagedWords,
        (entry.tagStart + piece * PIECE_BYTES) >> 2,
        this.#words,
        textAt >> 2,
        (textBytes + 3) >> 2,
      );
      if (this.lease.commit(sizeBytes)) return sizeBytes;
    }
    return -Errno.EAGAIN;
  }
}
