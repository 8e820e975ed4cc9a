import { byteText } from "../model/byte_text.ts";
import { Char } from "../model/char.ts";

/** What {@link Scanner.digits} returns where there is no number. */
export const NO_NUMBER = -1;
/** As many digits as a double holds exactly. */
const MAX_DIGITS = 15;

/** A position in one line. A method that finds nothing returns false or {@link NO_NUMBER}, and does not move. */
export class Scanner {
  readonly bytes: Uint8Array;
  at = 0;
  end = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  /** The byte so far ahead, or -1 past the end. */
  peek(ahead = 0): number {
    return this.at + ahead < this.end ? this.bytes[this.at + ahead]! : -1;
  }

  skip(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.at++;
    return true;
  }

  skipText(ascii: string): boolean {
    if (!this.#hasText(this.at, ascii)) return false;
    this.at += ascii.length;
    return true;
  }

  /** Takes text off the end of the line. */
  dropSuffix(ascii: string): boolean {
    if (!this.#hasText(this.end - ascii.length, ascii)) return false;
    this.end -= ascii.length;
    return true;
  }

  /** Skips spaces, and returns how many there were. */
  skipSpaces(): number {
    const from = this.at;
    while (this.at < this.end && isSpace(this.bytes[this.at]!)) this.at++;
    return this.at - from;
  }

  dropTrailingSpaces(): void {
    while (this.end > this.at && isSpace(this.bytes[this.end - 1]!)) this.end--;
  }

  /** A decimal number of `min` to `max` digits. */
  digits(min = 1, max: number = MAX_DIGITS): number {
    const { bytes, end } = this;
    let value = 0;
    let at = this.at;
    for (; at < end; at++) {
      const digit = bytes[at]! - Char.ZERO;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    if (at - this.at < min || at - this.at > max) return NO_NUMBER;
    this.at = at;
    return value;
  }

  /** What `pattern`, which starts with `^`, matches within `maxBytes`. It allocates, so it is for rare fields. */
  match(pattern: RegExp, maxBytes: number): RegExpExecArray | null {
    const next = this.bytes.subarray(this.at, Math.min(this.end, this.at + maxBytes));
    const match = pattern.exec(byteText(next));
    if (match !== null) this.at += match[0].length;
    return match;
  }

  #hasText(start: number, ascii: string): boolean {
    if (start < this.at || start + ascii.length > this.end) return false;
    for (let index = 0; index < ascii.length; index++) {
      if (this.bytes[start + index] !== ascii.charCodeAt(index)) return false;
    }
    return true;
  }
}

function isSpace(byte: number): boolean {
  return byte === Char.SPACE || byte === Char.TAB;
}
