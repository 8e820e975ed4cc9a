import { byteText } from "../model/byte_text.ts";
import { Char } from "../model/char.ts";
import { NoBytes, type ReadBytes } from "./input.ts";

const HEAD_BYTES = 64;

/** How deep the entries lie in a JSON file that starts so: Android Studio's export, an array, indented objects. */
const STARTS: readonly (readonly [start: RegExp, depth: number])[] = [
  [/^\{\s*"(?:meta|logc)/, 2],
  [/^\[\s*\{/, 1],
  [/^\{\s*\n/, 0],
];

/** Puts each entry of a JSON document on one line, in place, and drops what is around them. */
class Flattener {
  readonly #entryDepth: number;
  #depth = 0;
  /** Whether the entries' depth is now that of an array's elements. */
  #isInList: boolean;
  #isInEntry = false;
  #isInString = false;
  #isEscaped = false;
  #owesLineFeed = false;

  constructor(entryDepth: number) {
    this.#entryDepth = entryDepth;
    this.#isInList = entryDepth === 0;
  }

  /** Returns the new length. */
  flatten(bytes: Uint8Array, length: number): number {
    let kept = 0;
    for (let at = 0; at < length; at++) {
      const byte = this.#take(bytes[at]!);
      if (byte !== Char.NUL) bytes[kept++] = byte;
    }
    return kept;
  }

  /** What to write for a byte, or NUL for nothing. */
  #take(byte: number): number {
    if (this.#isInString) {
      // A line feed cannot be in a string, so the document was cut here. What follows is read as lines.
      if (byte === Char.LF) return this.#giveUp();
      this.#isInString = this.#isEscaped || byte !== Char.QUOTE;
      this.#isEscaped = !this.#isEscaped && byte === Char.BACKSLASH;
      return this.#isInEntry ? byte : Char.NUL;
    }
    const opens = byte === Char.OPEN_BRACE || byte === Char.OPEN_BRACKET;
    if (this.#depth < 0 || (this.#depth === 0 && !opens)) return byte;
    const closes = byte === Char.CLOSE_BRACE || byte === Char.CLOSE_BRACKET;
    this.#isInString = byte === Char.QUOTE;
    if (opens && this.#depth === this.#entryDepth - 1) this.#isInList = byte === Char.OPEN_BRACKET;
    if (opens && this.#depth === this.#entryDepth) this.#isInEntry = this.#isInList;
    this.#depth += Number(opens) - Number(closes);
    if (!this.#isInEntry) {
      const endsLine = this.#owesLineFeed && (byte === Char.COMMA || closes);
      this.#owesLineFeed &&= !endsLine;
      return endsLine ? Char.LF : Char.NUL;
    }
    this.#isInEntry = this.#depth > this.#entryDepth;
    this.#owesLineFeed = true;
    return byte <= Char.SPACE ? Char.NUL : byte;
  }

  #giveUp(): number {
    this.#isInString = false;
    this.#depth = -1;
    return Char.LF;
  }
}

/** Reads a JSON document as JSON lines. Any other text passes unchanged. */
export function jsonRecordReader(read: ReadBytes): ReadBytes {
  let flattener: Flattener | undefined;
  let isFirst = true;
  return (into) => {
    const result = read(into);
    if (result <= 0) return result;
    if (isFirst) {
      const head = byteText(into.subarray(0, Math.min(result, HEAD_BYTES))).replace(
        /^(?:\xef\xbb\xbf)?\s*/,
        "",
      );
      const depth = STARTS.find(([start]) => start.test(head))?.[1];
      flattener = depth === undefined ? undefined : new Flattener(depth);
      isFirst = false;
    }
    return flattener === undefined ? result : flattener.flatten(into, result) || NoBytes.BUSY;
  };
}
