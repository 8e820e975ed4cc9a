import { findEither, viewOf } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import { MAX_MESSAGE_BYTES } from "../model/raw_entry.ts";
import { markTruncated } from "../model/utf8.ts";

const READ_BYTES = 64 * 1024;

/** Splits input into lines in bounded memory. CRLF counts as LF, and an overlong line ends in `[truncated N bytes]`. */
export class LineReader {
  readonly bytes: Uint8Array;
  /** The current line in `bytes`, without its ending. */
  start = 0;
  end = 0;
  /** How much longer the current line was before it was cut. */
  missingBytes = 0;
  /** False if the current line has no backslash, and so no escape. */
  hasBackslash = false;
  /** Whether `read` has returned 0. */
  inputEnded = false;
  readonly #view: DataView;
  readonly #read: (into: Uint8Array) => number;
  readonly #maxLineBytes: number;
  #next = 0;
  /** There is no line feed between `#next` and here. */
  #searched = 0;
  #sawBackslash = false;
  #filled = 0;
  #skippedBytes = 0;

  /** `read` returns how many bytes it gave: 0 at the end, and less if there are none yet. */
  constructor(read: (into: Uint8Array) => number, maxLineBytes: number = MAX_MESSAGE_BYTES) {
    this.bytes = new Uint8Array(maxLineBytes + 1 + READ_BYTES);
    this.#view = viewOf(this.bytes);
    this.#read = read;
    this.#maxLineBytes = maxLineBytes;
  }

  /** Moves to the next line, or returns false at the end. For a `read` that waits. */
  next(): boolean {
    while (!this.take()) {
      if (this.inputEnded) return false;
      this.fill();
    }
    return true;
  }

  /** Moves to the next line if it has been read already. */
  take(): boolean {
    const { bytes } = this;
    let end = findEither(this.#view, this.#searched, this.#filled, Char.LF, Char.BACKSLASH);
    if (end < this.#filled && bytes[end] === Char.BACKSLASH) {
      this.#sawBackslash = true;
      end = findEither(this.#view, end, this.#filled, Char.LF, Char.LF);
    }
    this.#searched = end;
    if (end === this.#filled && (!this.inputEnded || end === this.#next)) return false;
    this.hasBackslash = this.#sawBackslash;
    this.#sawBackslash = false;
    this.start = this.#next;
    this.#next = Math.min(end + 1, this.#filled);
    this.#searched = this.#next;
    this.end = end > this.start && bytes[end - 1] === Char.CR ? end - 1 : end;
    const totalBytes = this.end - this.start + this.#skippedBytes;
    if (totalBytes > this.#maxLineBytes) {
      this.end = this.start + markTruncated(bytes.subarray(this.start), totalBytes, this.#maxLineBytes);
    }
    this.missingBytes = totalBytes - (this.end - this.start);
    this.#skippedBytes = 0;
    return true;
  }

  /** Reads once, after {@link take} has returned false. Returns what `read` did. */
  fill(): number {
    this.#makeRoom();
    const result = this.#read(this.bytes.subarray(this.#filled));
    if (result > 0) this.#filled += result;
    this.inputEnded = result === 0;
    return result;
  }

  /** A byte of what follows the current line, or -1 if it has not been read. */
  peek(ahead: number): number {
    return this.#next + ahead < this.#filled ? this.bytes[this.#next + ahead]! : -1;
  }

  /** What has been read, from the current line on. */
  ahead(): Uint8Array {
    return this.bytes.subarray(this.start, this.#filled);
  }

  /** Moves the unfinished line to the front, and lets go of what is past the limit. */
  #makeRoom(): void {
    const { bytes } = this;
    const length = this.#filled - this.#next;
    const kept = Math.min(length, this.#maxLineBytes + 1);
    // The last byte is kept too, since it may be the CR of a CRLF.
    const last = bytes[this.#filled - 1];
    if (this.#next > 0) bytes.copyWithin(0, this.#next, this.#next + kept);
    if (kept > 0) bytes[kept - 1] = last!;
    this.#next = 0;
    this.#filled = kept;
    this.#searched = kept;
    this.#skippedBytes += length - kept;
  }
}
