const SAME = Uint8Array.from({ length: 256 }, (_, byte) => byte);
const CASE_BIT = 0x20;
const LOWER = SAME.map((byte) => byte >= 0x41 && byte <= 0x5a ? byte | CASE_BIT : byte);
const MAX_SHORT_BYTES = 4;
const EACH_BYTE = 0x01010101;
const CASE_BITS = CASE_BIT * EACH_BYTE;
const HIGH_BITS = 0x80808080 | 0;

/** A text to find in UTF-8 bytes without decoding them. It ignores the case of ASCII letters only. */
export class Needle {
  readonly #bytes: Uint8Array;
  readonly #fold: Uint8Array;
  /** Horspool's table: how far the search can move, by the byte under the needle's end. 0 is a possible match. */
  readonly #skips = new Int32Array(256);
  /** The first and the last byte, four times each and with the case bit set. */
  readonly #firsts: number;
  readonly #lasts: number;

  constructor(text: string, ignoresCase: boolean) {
    const fold = ignoresCase ? LOWER : SAME;
    const bytes = new TextEncoder().encode(text).map((byte) => fold[byte]!);
    this.#bytes = bytes;
    this.#fold = fold;
    fold.forEach((folded, byte) => this.#skips[byte] = bytes.length - 1 - bytes.lastIndexOf(folded));
    this.#firsts = Math.imul(bytes[0] ?? 0, EACH_BYTE) | CASE_BITS;
    this.#lasts = Math.imul(bytes.at(-1) ?? 0, EACH_BYTE) | CASE_BITS;
  }

  equals(view: DataView, start: number, length: number): boolean {
    return length === this.#bytes.length && this.#isAt(view, start);
  }

  isIn(view: DataView, start: number, length: number): boolean {
    const last = this.#bytes.length - 1;
    if (last < MAX_SHORT_BYTES) return last < 0 || this.#isShortIn(view, start, length);
    const skips = this.#skips;
    for (let at = start + last, end = start + length; at < end;) {
      const skip = skips[view.getUint8(at)]!;
      if (skip === 0 && this.#isAt(view, at - last)) return true;
      at += skip || 1;
    }
    return false;
  }

  /** A short needle allows no long skips. Its two ends are compared at four places at once instead. */
  #isShortIn(view: DataView, start: number, length: number): boolean {
    const last = this.#bytes.length - 1;
    const firsts = this.#firsts;
    const lasts = this.#lasts;
    const end = start + length - last;
    let at = start;
    for (; at + 4 <= end; at += 4) {
      const differences = ((view.getInt32(at, true) | CASE_BITS) ^ firsts) |
        ((view.getInt32(at + last, true) | CASE_BITS) ^ lasts);
      const hasZeroByte = ((differences - EACH_BYTE) & ~differences & HIGH_BITS) !== 0;
      if (hasZeroByte && this.#startsIn(view, at, at + 4)) return true;
    }
    return this.#startsIn(view, at, end);
  }

  #startsIn(view: DataView, start: number, end: number): boolean {
    for (let at = start; at < end; at++) if (this.#isAt(view, at)) return true;
    return false;
  }

  #isAt(view: DataView, start: number): boolean {
    const needle = this.#bytes;
    const fold = this.#fold;
    for (let index = 0; index < needle.length; index++) {
      if (fold[view.getUint8(start + index)] !== needle[index]) return false;
    }
    return true;
  }
}
