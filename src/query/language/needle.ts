const SAME = Uint8Array.from({ length: 256 }, (_, byte) => byte);
const LOWER = SAME.map((byte) => byte >= 0x41 && byte <= 0x5a ? byte + 0x20 : byte);

/** A text to find in UTF-8 bytes without decoding them. It ignores the case of ASCII letters only. */
export class Needle {
  readonly #bytes: Uint8Array;
  readonly #fold: Uint8Array;
  /** Horspool's table: how far the search can move, by the byte under the needle's end. 0 is a possible match. */
  readonly #skips = new Int32Array(256);

  constructor(text: string, ignoresCase: boolean) {
    const fold = ignoresCase ? LOWER : SAME;
    const bytes = new TextEncoder().encode(text).map((byte) => fold[byte]!);
    this.#bytes = bytes;
    this.#fold = fold;
    fold.forEach((folded, byte) => this.#skips[byte] = bytes.length - 1 - bytes.lastIndexOf(folded));
  }

  equals(bytes: Uint8Array, start: number, length: number): boolean {
    return length === this.#bytes.length && this.#isAt(bytes, start);
  }

  isIn(bytes: Uint8Array, start: number, length: number): boolean {
    const last = this.#bytes.length - 1;
    if (last < 0) return true;
    const skips = this.#skips;
    for (let at = start + last, end = start + length; at < end;) {
      const skip = skips[bytes[at]!]!;
      if (skip === 0 && this.#isAt(bytes, at - last)) return true;
      at += skip || 1;
    }
    return false;
  }

  #isAt(bytes: Uint8Array, start: number): boolean {
    const needle = this.#bytes;
    const fold = this.#fold;
    for (let index = 0; index < needle.length; index++) {
      if (fold[bytes[start + index]!] !== needle[index]) return false;
    }
    return true;
  }
}
