import { Char } from "../model/char.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { characterLength } from "../model/utf8.ts";
import type { OutputBuffer } from "./output_buffer.ts";

/** What to do with control characters and invalid UTF-8. */
export const Escape = { NONE: 0, TEXT: 1, JSON: 2 } as const;
export type Escape = (typeof Escape)[keyof typeof Escape];

/** The most bytes that one byte becomes, as `\u001B`. */
export const MAX_ESCAPED_BYTES = 6;

const HEX = "0123456789ABCDEF";
const JSON_ESCAPES: Readonly<Record<number, string>> = {
  [Char.TAB]: "\\t",
  [Char.LF]: "\\n",
  [Char.CR]: "\\r",
  [Char.QUOTE]: '\\"',
  [Char.BACKSLASH]: "\\\\",
};

/** A longer text is likely to have several lines, each of which would be scanned to the end. */
const MAX_OPTIMISTIC_BYTES = 512;
const HIGH_BITS = 0x80808080 | 0;

/** Has some of {@link HIGH_BITS} set unless all four bytes are printable ASCII. */
function unusualBits(word: number): number {
  return (word - 0x20202020) | (word + 0x01010101) | word;
}

function isPlainAscii(word: number): boolean {
  return (unusualBits(word) & HIGH_BITS) === 0;
}

function copyWord(from: DataView, fromStart: number, to: DataView, toStart: number): number {
  const word = from.getInt32(fromStart, true);
  to.setInt32(toStart, word, true);
  return unusualBits(word);
}

/** Copies at least four bytes without looking at each, and returns whether none needed escaping. */
function copyIfPlain(from: DataView, start: number, length: number, out: OutputBuffer): boolean {
  const { view: to, length: at } = out;
  let bits = copyWord(from, start + length - 4, to, at + length - 4);
  let done = 0;
  for (; done + 8 <= length; done += 8) {
    bits |= copyWord(from, start + done, to, at + done) | copyWord(from, start + done + 4, to, at + done + 4);
  }
  if (done + 4 < length) bits |= copyWord(from, start + done, to, at + done);
  if ((bits & HIGH_BITS) !== 0) return false;
  out.length = at + length;
  return true;
}

function hasByte(word: number, byte: number): boolean {
  const differences = word ^ Math.imul(byte, 0x01010101);
  return ((differences - 0x01010101) & ~differences & 0x80808080) !== 0;
}

function putHex(out: OutputBuffer, prefix: string, byte: number): void {
  out.putAscii(prefix);
  out.putByte(HEX.charCodeAt(byte >> 4));
  out.putByte(HEX.charCodeAt(byte & 0xf));
}

/** Writes the character or stray byte at `at`, and returns how many bytes it had. */
function putCharacter(out: OutputBuffer, bytes: Uint8Array, at: number, end: number, escape: Escape): number {
  const byte = bytes[at]!;
  const isJson = escape === Escape.JSON;
  if (escape === Escape.NONE || byte < 0x80) {
    const short = isJson ? JSON_ESCAPES[byte] : undefined;
    if (short !== undefined) out.putAscii(short);
    else if (escape === Escape.NONE || byte === Char.TAB || (byte >= 0x20 && byte !== Char.DELETE)) {
      out.putByte(byte);
    } else putHex(out, isJson ? "\\u00" : "\\x", byte);
    return 1;
  }
  const length = characterLength(bytes, at, end);
  const isC1 = length === 2 && byte === 0xc2 && bytes[at + 1]! < 0xa0;
  if (isC1 && isJson) putHex(out, "\\u00", bytes[at + 1]!);
  else if (isC1 || length === 0) {
    putHex(out, isJson ? "\\\\x" : "\\x", byte);
    return 1;
  } else for (let index = 0; index < length; index++) out.putByte(bytes[at + index]!);
  return length;
}

/**
 * Writes a range of an entry's bytes, escaped. With `oneLine` it stops before the first line feed. Returns
 * where it stopped. Room for {@link MAX_ESCAPED_BYTES} times the range must have been reserved.
 */
export function putEscaped(
  out: OutputBuffer,
  entry: RawEntry,
  start: number,
  end: number,
  escape: Escape,
  oneLine: boolean,
): number {
  const length = end - start;
  const isWorthTrying = escape !== Escape.JSON && length >= 4 && length <= MAX_OPTIMISTIC_BYTES;
  if (isWorthTrying && copyIfPlain(entry.view, start, length, out)) return end;
  return putCarefully(out, entry, start, end, escape, oneLine);
}

function putCarefully(
  out: OutputBuffer,
  entry: RawEntry,
  start: number,
  end: number,
  escape: Escape,
  oneLine: boolean,
): number {
  const { bytes, view } = entry;
  const into = out.view;
  let at = start;
  while (at < end) {
    let to = out.length;
    for (; at + 4 <= end; at += 4, to += 4) {
      const word = view.getInt32(at, true);
      if (
        !isPlainAscii(word) ||
        (escape === Escape.JSON && (hasByte(word, Char.QUOTE) || hasByte(word, Char.BACKSLASH)))
      ) break;
      into.setInt32(to, word, true);
    }
    for (; at < end; at++, to++) {
      const byte = bytes[at]!;
      if (byte <= Char.QUOTE || byte >= Char.DELETE || byte === Char.BACKSLASH) break;
      into.setUint8(to, byte);
    }
    out.length = to;
    if (at === end || (oneLine && bytes[at] === Char.LF)) break;
    at += putCharacter(out, bytes, at, end, escape);
  }
  return at;
}
