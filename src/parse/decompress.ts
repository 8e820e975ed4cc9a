import { messageOf } from "../model/errors.ts";
import { BadContent, NoBytes, type ReadBytes, type Window } from "./input.ts";
import { ZstdPieces } from "./zstd_pieces.ts";

export type Compression = "gzip" | "zstd";

/** The part of a node:zlib stream that works a piece at a time and at once. Its public calls do one or the other. */
interface Engine {
  _handle: {
    writeSync(
      flush: number,
      input: Uint8Array,
      inputStart: number,
      inputBytes: number,
      output: Uint8Array,
      outputStart: number,
      outputBytes: number,
    ): void;
    onerror(message: string): void;
  };
  /** What the last call left of its output, and of its input. */
  _writeState: Uint32Array;
  close(): void;
}

const Flush = { NONE: 0, FINISH: 4 } as const;
const NO_INPUT = new Uint8Array(0);

/** Decompresses a stream in bounded memory. It gives all that precedes damage before it throws. */
export class Decompressor {
  readonly #compression: Compression;
  readonly #window: Window;
  readonly #engine: Engine;
  readonly #pieces: ZstdPieces | undefined;
  /** What the engine has yet to take of the current piece. A gzip stream is all one. */
  #pieceBytes: number;
  /** Whether the engine filled its output, and so may have more without further input. */
  #hasMore = false;
  #damage: string | undefined;

  constructor(compression: Compression, window: Window) {
    // Loaded here because it takes longer than the rest of a tool's start-up.
    const zlib = process.getBuiltinModule("node:zlib");
    const isZstd = compression === "zstd";
    this.#compression = compression;
    this.#window = window;
    this.#engine = (isZstd ? zlib.createZstdDecompress() : zlib.createGunzip()) as unknown as Engine;
    this.#engine._handle.onerror = (message) => this.#damage = message;
    this.#pieces = isZstd ? new ZstdPieces() : undefined;
    this.#pieceBytes = isZstd ? 0 : Infinity;
  }

  readonly read: ReadBytes = (into) => {
    const window = this.#window;
    for (let hasRead = false; this.#damage === undefined;) {
      if (this.#hasMore || this.#hasInput()) {
        const length = this.#decompress(into);
        if (length > 0) return length;
        continue;
      }
      if (window.ended) return this.#finish(into);
      if (hasRead) return NoBytes.BUSY;
      const result = window.fill();
      if (result < 0) return result;
      hasRead = true;
    }
    throw this.#failure(this.#damage);
  };

  close(): void {
    this.#engine.close();
  }

  #hasInput(): boolean {
    this.#pieceBytes ||= this.#pieces!.measure(this.#window.unused());
    return this.#pieceBytes > 0 && this.#window.start < this.#window.end;
  }

  #decompress(into: Uint8Array): number {
    const window = this.#window;
    const input = window.unused().subarray(0, this.#pieceBytes);
    const [length, usedBytes] = this.#run(Flush.NONE, input, into);
    window.start += usedBytes;
    this.#pieceBytes -= usedBytes;
    this.#hasMore = length === into.length;
    if (length === 0 && usedBytes === 0 && input.length > 0) this.#skipPadding();
    return length;
  }

  /** As gzip does, since tapes and flash dumps are padded. */
  #skipPadding(): void {
    const window = this.#window;
    if (window.bytes[window.start] !== 0) this.#damage ??= "unexpected bytes";
    while (window.start < window.end && window.bytes[window.start] === 0) window.start++;
  }

  #finish(into: Uint8Array): number {
    if (this.#pieces === undefined) this.#run(Flush.FINISH, NO_INPUT, into);
    const isWhole = this.#pieces === undefined
      ? this.#damage === undefined
      : this.#pieces.isBetweenFrames && this.#pieceBytes === 0 && this.#window.start === this.#window.end;
    if (isWhole) return NoBytes.END;
    throw new BadContent(
      `is cut short: its ${this.#compression} data ends early, at byte ${this.#window.offset}`,
    );
  }

  #run(flush: number, input: Uint8Array, into: Uint8Array): [outputBytes: number, inputBytes: number] {
    const { _handle: handle, _writeState: left } = this.#engine;
    left.set([into.length, input.length]);
    try {
      handle.writeSync(flush, input, 0, input.length, into, 0, into.length);
    } catch (error) {
      this.#damage = messageOf(error).replace(/^Zstd decompress error: /, "").toLowerCase();
    }
    return [into.length - left[0]!, input.length - left[1]!];
  }

  #failure(reason: string): BadContent {
    return new BadContent(
      reason.includes("too much memory")
        ? "needs a zstd window of over 128 MiB; pipe it in through 'zstd -dc --long=31'"
        : `is damaged: its ${this.#compression} data is invalid near byte ${this.#window.offset} (${reason})`,
    );
  }
}
