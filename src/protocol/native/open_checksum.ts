/** A sum of the open chunk's 32-bit words that looks at each word once, however often the chunk is committed. */
export class OpenChecksum {
  readonly #words: Int32Array;
  #sum = 0;
  #textWords = 0;
  #metaWords = 0;

  constructor(area: Uint8Array) {
    this.#words = new Int32Array(area.buffer, area.byteOffset, area.length / 4);
  }

  reset(): void {
    this.#sum = this.#textWords = this.#metaWords = 0;
  }

  /** The sum over both streams, which have only grown since the last call. */
  update(textBytes: number, metaBytes: number): number {
    const words = this.#words;
    const textWords = textBytes >> 2;
    const metaWords = metaBytes >> 2;
    let sum = this.#sum;
    for (let index = this.#textWords; index < textWords; index++) sum = (sum + words[index]!) | 0;
    for (let index = this.#metaWords; index < metaWords; index++) {
      sum = (sum + words[words.length - 1 - index]!) | 0;
    }
    this.#sum = sum;
    this.#textWords = textWords;
    this.#metaWords = metaWords;
    // Each of the two parts may end within a word, whose other bytes are not yet its own.
    const textRest = words[textWords]! & ~(~0 << ((textBytes & 3) * 8));
    const metaRest = words[words.length - 1 - metaWords]! & ~(~0 >>> ((metaBytes & 3) * 8));
    return (sum + textRest + metaRest) | 0;
  }
}
