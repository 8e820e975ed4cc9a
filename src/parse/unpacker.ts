import { Decompressor } from "./decompress.ts";
import { detectKind, type FileKind } from "./detect.ts";
import { BadContent, NoBytes, type ReadBytes, Window } from "./input.ts";

/** The limit is needed because a file can be made that decompresses to itself. */
const MAX_COMPRESSION_LAYERS = 3;

/** Takes the compression off an input, and finds what kind of file is inside. */
export class Unpacker {
  /** The innermost layer found so far. */
  window: Window;
  /**
   * The first read that failed. It is passed on as the end of the input, so that what was read before is
   * still decoded.
   */
  failure: unknown;
  readonly #decompressors: Decompressor[] = [];

  constructor(read: ReadBytes) {
    this.window = this.#windowOn(read);
  }

  /** The kind of file that `window` now starts with, or the result of a read that was not enough to tell. */
  open(): FileKind | number {
    const result = this.window.fill();
    const kind = detectKind(this.window.unused(), this.window.ended);
    if (kind !== "gzip" && kind !== "zstd") return kind ?? result;
    if (this.#decompressors.length === MAX_COMPRESSION_LAYERS) {
      throw new BadContent(`is compressed more than ${MAX_COMPRESSION_LAYERS} times over; unpack it first`);
    }
    const decompressor = new Decompressor(kind, this.window);
    this.#decompressors.push(decompressor);
    this.window = this.#windowOn(decompressor.read);
    return this.open();
  }

  close(): void {
    for (const decompressor of this.#decompressors.splice(0)) decompressor.close();
  }

  #windowOn(read: ReadBytes): Window {
    return new Window((into) => {
      try {
        return read(into);
      } catch (error) {
        this.failure ??= error;
        return NoBytes.END;
      }
    });
  }
}
