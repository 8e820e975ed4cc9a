/** A short text kept as 32-bit words, which are quicker to write than its bytes. */
export class Snippet {
  readonly words: Int32Array;
  readonly length: number;

  constructor(text: string) {
    const bytes = new TextEncoder().encode(text);
    this.words = new Int32Array(Math.ceil(bytes.length / 4));
    this.length = bytes.length;
    new Uint8Array(this.words.buffer).set(bytes);
  }
}
