import { NO_ENTRY } from "../../backends/pipe/frame.ts";
import { MAX_MESSAGE_BYTES, type RawEntry } from "../../log/raw_entry.ts";
import { Decoded } from "../../log/tizen3_entry.ts";
import { characterBoundary } from "../../log/utf8.ts";

const NUL = 0;
const LF = 0x0a;
const CR = 0x0d;
const EACH_BYTE = 0x01010101;
const HIGH_BITS = 0x80808080 | 0;
/** The longest message and a CRLF. A line that has not ended by then is too long for one entry. */
export const MAX_LINE_BYTES = MAX_MESSAGE_BYTES + 2;

/** The index of the first LF or NUL, or `end`. It passes over four bytes at once where none is that low. */
function findEnding(view: DataView, start: number, end: number): number {
  let at = start;
  while (at < end) {
    for (; at + 4 <= end; at += 4) {
      const word = view.getInt32(at, true);
      if (((word - (LF + 1) * EACH_BYTE) & ~word & HIGH_BITS) !== 0) break;
    }
    for (const stop = Math.min(at + 4, end); at < stop; at++) {
      const byte = view.getUint8(at);
      if (byte === LF || byte === NUL) return at;
    }
  }
  return end;
}

/**
 * Makes the line at `start` of `entry.bytes` the entry's message. Returns the bytes used, or `Decoded.INCOMPLETE`.
 * A longer line than a message holds comes in pieces: cutting it would show nothing of one that never ends.
 */
export function decodeLine(
  entry: RawEntry,
  start: number,
  end: number,
  priority: number,
  isLast: boolean,
): number {
  const { bytes } = entry;
  const limit = Math.min(end, start + MAX_LINE_BYTES);
  const ending = findEnding(entry.view, start, limit);
  const hasEnding = ending < limit;
  if (!hasEnding && !isLast && limit - start < MAX_LINE_BYTES) return Decoded.INCOMPLETE;
  const isCrlf = hasEnding && ending > start && bytes[ending] === LF && bytes[ending - 1] === CR;
  const length = ending - start - (isCrlf ? 1 : 0);
  // A NUL that ends no text is a C string's terminator after its LF, or padding.
  entry.priority = length === 0 && bytes[ending] === NUL ? NO_ENTRY : priority;
  entry.messageStart = start;
  if (length > MAX_MESSAGE_BYTES) {
    return entry.messageLength = characterBoundary(bytes, start + MAX_MESSAGE_BYTES) - start;
  }
  entry.messageLength = length;
  return ending - start + (hasEnding ? 1 : 0);
}
