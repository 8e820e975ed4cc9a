import { copyBytes } from "../../log/bytes.ts";
import { MAX_TAG_BYTES, type RawEntry } from "../../log/raw_entry.ts";
import type { Text } from "../../log/utf8.ts";
import type { Clock } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { stageText } from "../staged_text.ts";
import { PIECE_BYTES, RecordAt, recordBytes } from "./layout.ts";
import type { BlockLease } from "./lease.ts";

/** Up to here, copying characters one by one beats a call to the encoder. */
const MAX_DIRECT_CHARACTERS = 256;
/** A commit fails only if the writer slept through half a lap of the region in the middle of a record. */
const MAX_COMMIT_ATTEMPTS = 16;

/** Copies a string as if it were ASCII, and returns all its code units or-ed together. */
function copyAscii(text: string, into: DataView, start: number): number {
  const { length } = text;
  let bits = 0;
  let index = 0;
  for (; index + 4 <= length; index += 4) {
    const a = text.charCodeAt(index);
    const b = text.charCodeAt(index + 1);
    const c = text.charCodeAt(index + 2);
    const d = text.charCodeAt(index + 3);
    bits |= a | b | c | d;
    into.setInt32(start + index, a | b << 8 | c << 16 | d << 24, true);
  }
  for (; index < length; index++) {
    const code = text.charCodeAt(index);
    bits |= code;
    into.setUint8(start + index, code);
  }
  return bits;
}

/** Writes entries as records into leased blocks. */
export class RecordWriter {
  readonly lease: BlockLease;
  readonly #view: DataView;

  constructor(lease: BlockLease, view: DataView) {
    this.lease = lease;
    this.#view = view;
  }

  /** Returns the bytes written, or a negative errno. */
  write(priority: number, tag: Text, message: Text, now: Clock): number {
    if (
      typeof tag === "string" && typeof message === "string" && tag.length <= MAX_TAG_BYTES &&
      message.length <= MAX_DIRECT_CHARACTERS
    ) {
      const written = this.#writeAscii(priority, tag, message, now);
      if (written > 0) return written;
    }
    return this.#writePieces(stageText(priority, tag, message), now);
  }

  /** Straight from the strings. Returns 0 if that did not work. */
  #writeAscii(priority: number, tag: string, message: string, now: Clock): number {
    const textBytes = tag.length + message.length;
    const sizeBytes = recordBytes(textBytes);
    const at = this.lease.reserve(sizeBytes);
    if (at < 0) return 0;
    this.#putHeader(at, textBytes, priority, tag.length, now);
    const bits = copyAscii(tag, this.#view, at + RecordAt.TEXT) |
      copyAscii(message, this.#view, at + RecordAt.TEXT + tag.length);
    const committedBytes = bits < 0x80 ? sizeBytes : 0;
    return this.lease.commit(committedBytes) ? committedBytes : 0;
  }

  #writePieces(entry: RawEntry, now: Clock): number {
    const totalBytes = entry.tagLength + entry.messageLength;
    const lastPiece = Math.max(0, Math.ceil(totalBytes / PIECE_BYTES) - 1);
    let written = 0;
    for (let piece = 0, failures = 0; piece <= lastPiece;) {
      const textBytes = Math.min(PIECE_BYTES, totalBytes - piece * PIECE_BYTES);
      const sizeBytes = recordBytes(textBytes);
      const at = failures < MAX_COMMIT_ATTEMPTS ? this.lease.reserve(sizeBytes) : -1;
      if (at < 0) return -Errno.EAGAIN;
      this.#putHeader(at, textBytes, entry.priority, entry.tagLength, now);
      this.#view.setUint8(at + RecordAt.PIECE, piece);
      this.#view.setUint8(at + RecordAt.LAST_PIECE, lastPiece);
      copyBytes(entry.view, entry.tagStart + piece * PIECE_BYTES, this.#view, at + RecordAt.TEXT, textBytes);
      if (this.lease.commit(sizeBytes)) {
        written += sizeBytes;
        piece++;
      } else failures++;
    }
    return written;
  }

  /** The header of a record that is a whole entry. */
  #putHeader(at: number, textBytes: number, priority: number, tagLength: number, now: Clock): void {
    const view = this.#view;
    view.setUint16(at + RecordAt.TEXT_LENGTH, textBytes, true);
    view.setUint8(at + RecordAt.PRIORITY, priority);
    view.setUint8(at + RecordAt.TAG_LENGTH, tagLength);
    view.setUint32(at + RecordAt.SEC, now.monoSec, true);
    view.setUint32(at + RecordAt.NSEC, now.monoNsec, true);
    view.setUint16(at + RecordAt.PIECE, 0);
  }
}
