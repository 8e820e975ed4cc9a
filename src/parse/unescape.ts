import { byteText, putByteText } from "../model/byte_text.ts";
import { Char } from "../model/char.ts";
import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES, type RawEntry } from "../model/raw_entry.ts";
import { characterBoundary, characterLength, markTruncated } from "../model/utf8.ts";
import { restoreLineLookalikes, restoreTagLookalikes } from "../print/lookalikes.ts";

/** The length of `\xHH`. */
export const ESCAPE_BYTES = 4;

/** Which bytes a writer turns into `\xHH`. Any other `\xHH` was logged as those four characters. */
export const Escaped = { NOTHING: 0, INVALID_UTF8: 1, CONTROLS_TOO: 2, LOOKALIKES: 3 } as const;
export type Escaped = (typeof Escaped)[keyof typeof Escaped];

const LOWER_X = 0x78;
const NO_ESCAPE = -1;
const character = new Uint8Array(4);

function hexDigit(byte: number): number {
  return "0123456789ABCDEF".indexOf(String.fromCharCode(byte));
}

function escapeAt(bytes: Uint8Array, at: number, end: number): number {
  if (bytes[at] !== Char.BACKSLASH || at + ESCAPE_BYTES > end || bytes[at + 1] !== LOWER_X) return NO_ESCAPE;
  return Math.max(NO_ESCAPE, hexDigit(bytes[at + 2]!) << 4 | hexDigit(bytes[at + 3]!));
}

/** How many escapes from `at` on spell a character that would have been printed as it is. */
function printableEscapes(
  bytes: Uint8Array,
  at: number,
  end: number,
  escaped: Escaped,
  isTag: boolean,
): number {
  let count = 0;
  for (; count < 4; count++) {
    const byte = escapeAt(bytes, at + count * ESCAPE_BYTES, end);
    if (byte < 0) break;
    character[count] = byte;
  }
  const first = character[0]!;
  const length = first < 0x80 ? 1 : characterLength(character, 0, count);
  const isControl = first === Char.DELETE || (first === 0xc2 && character[1]! < 0xa0) ||
    (first < Char.SPACE && first !== Char.TAB && (isTag || first !== Char.LF));
  return isControl && escaped === Escaped.CONTROLS_TOO ? 0 : length;
}

/** Undoes escapes in place, and returns the new length. */
function unescape(
  bytes: Uint8Array,
  start: number,
  length: number,
  escaped: Escaped,
  isTag: boolean,
): number {
  const end = start + length;
  let at = start;
  while (at < end && bytes[at] !== Char.BACKSLASH) at++;
  if (at === end) return length;
  if (escaped !== Escaped.LOOKALIKES) length = undoEscapes(bytes, at, end, escaped, isTag) - start;
  if (escaped === Escaped.INVALID_UTF8) return length;
  const text = byteText(bytes.subarray(start, start + length));
  if (!text.includes("\\x")) return length;
  return putByteText(isTag ? restoreTagLookalikes(text) : restoreLineLookalikes(text), bytes, start);
}

/** Returns the new end. */
function undoEscapes(bytes: Uint8Array, at: number, end: number, escaped: Escaped, isTag: boolean): number {
  let to = at;
  for (let literalUntil = at; at < end; to++) {
    const byte = at < literalUntil ? NO_ESCAPE : escapeAt(bytes, at, end);
    if (byte !== NO_ESCAPE) {
      literalUntil = at + ESCAPE_BYTES * printableEscapes(bytes, at, end, escaped, isTag);
    }
    const isDecoded = byte !== NO_ESCAPE && literalUntil === at;
    bytes[to] = isDecoded ? byte : bytes[at]!;
    at += isDecoded ? ESCAPE_BYTES : 1;
  }
  return to;
}

/** Turns a tag as written into the tag as logged, in place and within the limit. */
export function restoreTag(entry: RawEntry, escaped: Escaped): void {
  const { bytes, tagStart } = entry;
  const length = escaped === Escaped.NOTHING
    ? entry.tagLength
    : unescape(bytes, tagStart, entry.tagLength, escaped, true);
  entry.tagLength = length > MAX_TAG_BYTES
    ? characterBoundary(bytes, tagStart + MAX_TAG_BYTES) - tagStart
    : length;
}

/** As {@link restoreTag}, for a message of which `missingBytes` were too many to read. */
export function restoreMessage(entry: RawEntry, escaped: Escaped, missingBytes: number): void {
  const { bytes, messageStart } = entry;
  const length = escaped === Escaped.NOTHING
    ? entry.messageLength
    : unescape(bytes, messageStart, entry.messageLength, escaped, false);
  entry.messageLength = length > MAX_MESSAGE_BYTES
    ? markTruncated(bytes.subarray(messageStart), length + missingBytes)
    : length;
}
