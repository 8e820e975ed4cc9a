import { viewOf } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import type { Snippet } from "./snippet.ts";

const INITIAL_BYTES = 128 * 1024;

/** Filled as each number is first needed: with leading zeros, then with leading spaces. */
const FOUR_DIGITS = new Int32Array(20_000);

/** A number below 10,000 as four characters in a word. */
function fourDigits(value: number, withSpaces: boolean): number {
  const index = withSpaces ? value + 10_000 : value;
  FOUR_DIGITS[index] ||= spellFour(value, withSpaces);
  return FOUR_DIGITS[index];
}

function spellFour(value: number, withSpaces: boolean): number {
  const text = String(value).padStart(4, withSpaces ? " " : "0");
  return text.charCodeAt(0) | text.charCodeAt(1) << 8 | text.charCodeAt(2) << 16 | text.charCodeAt(3) << 24;
}

/** Text being built as bytes. Call {@link reserve} first: the `put` methods do not check for room. */
export class OutputBuffer {
  bytes: Uint8Array = new Uint8Array(INITIAL_BYTES);
  view: DataView = viewOf(this.bytes);
  length = 0;

  reserve(extraBytes: number): void {
    if (this.length + extraBytes > this.bytes.length) this.#reallocate(2 * (this.length + extraBytes));
  }

  /** Valid until the buffer is next changed. */
  content(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  /** Empties the buffer, and gives back the memory that a huge entry took. */
  clear(): void {
    this.length = 0;
    if (this.bytes.length > 32 * INITIAL_BYTES) this.#reallocate(INITIAL_BYTES);
  }

  putByte(byte: number): void {
    this.bytes[this.length] = byte;
    this.length++;
  }

  /** Copies byte by byte, which is quicker than `set` for short runs. */
  putBytes(bytes: Uint8Array): void {
    const into = this.bytes;
    const at = this.length;
    for (let index = 0; index < bytes.length; index++) into[at + index] = bytes[index]!;
    this.length = at + bytes.length;
  }

  /** It may also change up to three bytes after the text. */
  put({ words, length }: Snippet): void {
    const { view, length: at } = this;
    for (let index = 0; index < words.length; index++) view.setInt32(at + index * 4, words[index]!, true);
    this.length = at + length;
  }

  putAscii(text: string): void {
    for (let index = 0; index < text.length; index++) this.putByte(text.charCodeAt(index));
  }

  /** Adds spaces until the text that began at `start` is `width` bytes long. */
  padFrom(start: number, width: number): void {
    while (this.length < start + width) this.putByte(Char.SPACE);
  }

  /** A whole number, padded on the left with spaces to `width`. */
  putNumber(value: number, width = 0): void {
    if (!(value >= 0 && value <= 0x7fffffff)) return this.putAscii(String(value).padStart(width));
    if (width === 5 && value < 100_000) return this.#putFiveWide(value | 0);
    let digits = 1;
    for (let limit = 10; digits < 10 && value >= limit; limit *= 10) digits++;
    this.padFrom(this.length, width - digits);
    this.putDigits(value, digits);
  }

  /** Exactly `digits` digits of a number below 2^31, with leading zeros. */
  putDigits(value: number, digits: number): void {
    const { bytes, length } = this;
    let rest = value | 0;
    for (let at = length + digits - 1; at >= length; at--) {
      const tens = (rest / 10) | 0;
      bytes[at] = Char.ZERO + rest - tens * 10;
      rest = tens;
    }
    this.length = length + digits;
  }

  /** The common case of a pid or tid, without a loop. */
  #putFiveWide(value: number): void {
    const { view, length } = this;
    const first = (value / 10_000) | 0;
    view.setUint8(length, first === 0 ? Char.SPACE : Char.ZERO + first);
    view.setInt32(length + 1, fourDigits(value - first * 10_000, first === 0), true);
    this.length = length + 5;
  }

  #reallocate(sizeBytes: number): void {
    const bytes = new Uint8Array(sizeBytes);
    bytes.set(this.content());
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }
}
