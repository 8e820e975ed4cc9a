// Each line of a message repeats the prefix, so 60,000 line feeds under a long tag would become 18 MB.
import { Char } from "../model/char.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { markTruncated } from "../model/utf8.ts";
import { readable } from "./events/readable.ts";
import type { Formatter } from "./formatter.ts";
import type { OutputBuffer } from "./output_buffer.ts";

/** The longest line of plain text fits this in every layout. */
const MIN_BOUND_BYTES = 144 * 1024;
const MAX_BOUND_BYTES = 512 * 1024;
const ENTRIES_PER_FILE = 16;
/** A message of this length, or with this many lines, is cheap to format before its size is known. */
const FEW_LINES = 100;
const SHORT_MESSAGE_BYTES = 512;
/** Room for the mark of a cut. */
const MIN_CUT_BYTES = 32;

function withMessage(entry: RawEntry, message: Uint8Array): RawEntry {
  const copy = new RawEntry();
  const bytes = new Uint8Array(entry.tagLength + message.length);
  bytes.set(entry.tagBytes());
  bytes.set(message, entry.tagLength);
  copy.copyHeader(entry);
  copy.useBytes(bytes);
  copy.tagLength = copy.messageStart = entry.tagLength;
  copy.messageLength = message.length;
  return copy;
}

/** The entry with at most `keptBytes` of message, the mark included. */
function cut(entry: RawEntry, keptBytes: number): RawEntry {
  const copy = withMessage(entry, entry.messageBytes().subarray(0, keptBytes));
  copy.messageLength = markTruncated(copy.messageBytes(), entry.messageLength, keptBytes);
  return copy;
}

class BoundedFormatter implements Formatter {
  readonly #formatter: Formatter;
  readonly #maxBytes: number;

  constructor(formatter: Formatter, maxBytes: number) {
    this.#formatter = formatter;
    this.#maxBytes = maxBytes;
  }

  write(stored: RawEntry, out: OutputBuffer, marks?: number): void {
    const start = out.length;
    if (stored.messageLength <= SHORT_MESSAGE_BYTES || !hasManyLines(stored)) {
      this.#formatter.write(stored, out, marks);
      if (out.length - start <= this.#maxBytes) return;
      out.length = start;
    }
    const entry = readable(stored);
    // Escapes are left out of the first guess, so it may take another round.
    for (let keptBytes = this.#fittingBytes(entry, out);;) {
      this.#formatter.write(keptBytes < entry.messageLength ? cut(entry, keptBytes) : stored, out, marks);
      const sizeBytes = out.length - start;
      if (sizeBytes <= this.#maxBytes || keptBytes === MIN_CUT_BYTES) return;
      out.length = start;
      keptBytes = Math.max(MIN_CUT_BYTES, Math.floor(keptBytes * 0.95 * this.#maxBytes / sizeBytes));
    }
  }

  /** How much of the message fits, given what this layout adds for each line. */
  #fittingBytes(entry: RawEntry, out: OutputBuffer): number {
    const lineBytes = this.#sizeOf(entry, 3, out) - this.#sizeOf(entry, 2, out) - 1;
    const message = entry.messageBytes();
    let end = message.indexOf(Char.LF);
    for (let lines = 1; end >= 0; lines++, end = message.indexOf(Char.LF, end + 1)) {
      if (end + lines * lineBytes > this.#maxBytes) return Math.max(MIN_CUT_BYTES, end);
    }
    return message.length;
  }

  /** What the entry would take with so many line feeds for its message. */
  #sizeOf(entry: RawEntry, lineFeeds: number, out: OutputBuffer): number {
    const start = out.length;
    this.#formatter.write(withMessage(entry, new Uint8Array(lineFeeds).fill(Char.LF)), out);
    const sizeBytes = out.length - start;
    out.length = start;
    return sizeBytes;
  }
}

function hasManyLines(entry: RawEntry): boolean {
  const message = entry.messageBytes();
  let end = -1;
  for (let lines = 0; lines < FEW_LINES; lines++) {
    end = message.indexOf(Char.LF, end + 1);
    if (end < 0) return false;
  }
  return true;
}

/** For a file that is rotated at `rotateBytes`: an entry that would be too large a part of it is cut, and says so. */
export function boundedFormatter(formatter: Formatter, rotateBytes: number): Formatter {
  const maxBytes = Math.min(Math.max(rotateBytes / ENTRIES_PER_FILE, MIN_BOUND_BYTES), MAX_BOUND_BYTES);
  return new BoundedFormatter(formatter, maxBytes);
}
