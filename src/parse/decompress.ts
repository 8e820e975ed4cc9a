import {
  type Compression,
  type DecompressionEngine,
  systemGzipEngine,
  systemZstdEngine,
} from "../sys/decompression.ts";
import { BadContent, NoBytes, type ReadBytes, type Window } from "./input.ts";
import { threadEngine } from "./thread_engine.ts";
import { ZstdPieces } from "./zstd_pieces.ts";

/** The system's library where there is one. Deno's own takes longer to start, and more memory. */
function openEngine(compression: Compression): DecompressionEngine {
  try {
    return compression === "gzip" ? systemGzipEngine() : systemZstdEngine();
  } catch {
    return threadEngine(compression);
  }
}

/** Decompresses an input in bounded memory. It gives all that precedes damage before it throws. */
export class Decompressor {
  readonly #compression: Compression;
  readonly #window: Window;
  readonly #engine: DecompressionEngine;
  readonly #pieces: ZstdPieces | undefined;
  /** What the engine has yet to take of the current piece. gzip data is all one piece. */
  #pieceBytes: number;
  /** Whether the engine filled its output, and so may have more without further input. */
  #hasMore = false;
  #damage: string | undefined;

  constructor(compression: Compression, window: Window) {
    this.#compression = compression;
    this.#window = window;
    this.#engine = openEngine(compression);
    this.#pieces = compression === "zstd" ? new ZstdPieces() : undefined;
    this.#pieceBytes = compression === "zstd" ? 0 : Infinity;
  }

  readonly read: ReadBytes = (into) => {
    const window = this.#window;
    for (let hasRead = false; this.#damage === undefined;) {
      if (this.#hasMore || this.#hasInput()) {
        const length = this.#decompress(into);
        if (length > 0) return length;
        continue;
      }
      if (window.ended) return this.#finish();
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
    if (this.#pieces !== undefined) this.#pieceBytes ||= this.#pieces.measure(this.#window.unused());
    return this.#pieceBytes > 0 && this.#window.start < this.#window.end;
  }

  #decompress(into: Uint8Array): number {
    const window = this.#window;
    const input = window.unused().subarray(0, this.#pieceBytes);
    const { inputBytes, outputBytes, damage } = this.#engine.step(input, into);
    this.#damage = damage?.toLowerCase();
    window.start += inputBytes;
    this.#pieceBytes -= inputBytes;
    this.#hasMore = outputBytes === into.length;
    if (outputBytes === 0 && inputBytes === 0 && input.length > 0) this.#skipPadding();
    return outputBytes;
  }

  /** Passes over zeros after a member, as gzip does, since tapes and flash dumps are padded with them. */
  #skipPadding(): void {
    const window = this.#window;
    if (window.bytes[window.start] !== 0) this.#damage ??= "unexpected bytes";
    while (window.start < window.end && window.bytes[window.start] === 0) window.start++;
  }

  #finish(): number {
    if (this.#isWhole()) return NoBytes.END;
    throw new BadContent(
      `is cut short: its ${this.#compression} data ends early, at byte ${this.#window.offset}`,
    );
  }

  #isWhole(): boolean {
    if (this.#pieces !== undefined) {
      return this.#pieces.isBetweenFrames && this.#pieceBytes === 0 &&
        this.#window.start === this.#window.end;
    }
    // An engine leaves a zero byte alone only if its last gzip member has ended.
    const { inputBytes, outputBytes, damage } = this.#engine.step(new Uint8Array(1), new Uint8Array(1));
    return inputBytes === 0 && outputBytes === 0 && damage === undefined;
  }

  #failure(reason: string): BadContent {
    return new BadContent(
      reason.includes("too much memory")
        ? "needs a zstd window of over 128 MiB; pipe it in through 'zstd -dc --long=31'"
        : `is damaged: its ${this.#compression} data is invalid near byte ${this.#window.offset} (${reason})`,
    );
  }
}
