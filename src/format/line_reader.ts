import { MAX_MESSAGE_BYTES } from "../log/raw_entry.ts";
import { markTruncated } from "../log/utf8.ts";

const LF = 0x0a;
const CR = 0x0d;
const READ_BYTES = 64 * 1024;

/** Splits input into lines in bounded memory. CRLF counts as LF, and an overlong line ends in `[truncated N bytes]`. */
export class LineReader {
  readonly bytes: Uint8Array;
  /** The current line in `bytes`, without its ending. */
  start = 0;
  end = 0;
  readonly #read: (into: Uint8Array) => number;
  readonly #maxLineBytes: number;
  #next = 0;
  #filled = 0;

  /** `read` waits for input, and returns 0 at the end. */
  constructor(read: (into: Uint8Array) => number, maxLineBytes: number = MAX_MESSAGE_BYTES) {
    this.bytes = new Uint8Array(maxLineBytes + 1 + READ_BYTES);
    this.#read = read;
    this.#maxLineBytes = maxLineBytes;
  }

  /** Moves to the next line, or returns false at the end. */
  next(): boolean {
    const { bytes } = this;
    let skipped = 0;
    let end = bytes.indexOf(LF, this.#next);
    while (end < 0 || end >= this.#filled) {
      skipped += this.#makeRoom();
      const from = this.#filled;
      this.#filled += this.#read(bytes.subarray(from));
      // A line feed after the input ends every search there.
      bytes[this.#filled] = LF;
      end = bytes.indexOf(LF, from);
      if (this.#filled === from) {
        if (from === 0) return false;
        end = from;
        break;
      }
    }
    this.start = this.#next;
    this.#next = Math.min(end + 1, this.#filled);
    this.end = end > this.start && bytes[end - 1] === CR ? end - 1 : end;
    const totalBytes = this.end - this.start + skipped;
    if (totalBytes > this.#maxLineBytes) {
      this.end = this.start + markTruncated(bytes.subarray(this.start), totalBytes, this.#maxLineBytes);
    }
    return true;
  }

  /** Moves the unfinished line to the front, and returns how many bytes past the limit it let go. */
  #makeRoom(): number {
    const { bytes } = this;
    const length = this.#filled - this.#next;
    const kept = Math.min(length, this.#maxLineBytes + 1);
    // The last byte is kept too, since it may be the CR of a CRLF.
    const last = bytes[this.#filled - 1];
    bytes.copyWithin(0, this.#next, this.#next + kept);
    if (kept > 0) bytes[kept - 1] = last!;
    this.#next = 0;
    this.#filled = kept;
    return length - kept;
  }
}
