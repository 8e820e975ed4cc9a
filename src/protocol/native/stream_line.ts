import { Char } from "../../model/char.ts";
import { MAX_MESSAGE_BYTES, type RawEntry } from "../../model/raw_entry.ts";
import { characterBoundary } from "../../model/utf8.ts";
import { Decoded } from "../tizen3/entry.ts";
import { NO_ENTRY } from "./frame.ts";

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
      if (((word - (Char.LF + 1) * EACH_BYTE) & ~word & HIGH_BITS) !== 0) break;
    }
    for (const stop = Math.min(at + 4, end); at < stop; at++) {
      const byte = view.getUint8(at);
      if (byte === Char.LF || byte === Char.NUL) return at;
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
  const isCrlf = hasEnding && ending > start && bytes[ending] === Char.LF && bytes[ending - 1] === Char.CR;
  const length = ending - start - (isCrlf ? 1 : 0);
  // A NUL that ends no text is a C string's terminator after its LF, or padding.
  entry.priority = length === 0 && bytes[ending] === Char.NUL ? NO_ENTRY : priority;
  entry.messageStart = start;
  if (length > MAX_MESSAGE_BYTES) {
    return entry.messageLength = characterBoundary(bytes, start + MAX_MESSAGE_BYTES) - start;
  }
  entry.messageLength = length;
  return ending - start + (hasEnding ? 1 : 0);
}
