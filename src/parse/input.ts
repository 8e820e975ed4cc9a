import { Step } from "../model/entry_source.ts";

/** What a {@link ReadBytes} returns when it gives no bytes. `WAIT` and `BUSY` mean what they do in {@link Step}. */
export const NoBytes = { END: 0, WAIT: -1, BUSY: -2 } as const;

/** Fills the start of `into` without blocking. Returns how many bytes it gave, or a {@link NoBytes}. */
export type ReadBytes = (into: Uint8Array) => number;

/** What is wrong with a file's content, in words that follow its name. */
export class BadContent extends Error {}

/** Turns a file's bytes into entries, in the one `RawEntry` that it was given. */
export interface Decoder {
  advance(): Step;
  /** After `Step.WAIT`: how long to wait at most. */
  readonly retryMs: number;
}

/** The step to report when a read, whose result is given, completed no entry. */
export function stepAfterRead(result: number): Step {
  return result === NoBytes.WAIT ? Step.WAIT : Step.BUSY;
}

/** Where a saved log's bytes come from. */
export interface Input {
  /** For messages. */
  readonly name: string;
  /** What becomes readable after `NoBytes.WAIT`. */
  readonly fd: number;
  readonly read: ReadBytes;
  /** The same bytes from their start, without disturbing `read`. Undefined for a pipe. */
  readAgain(): ReadBytes | undefined;
  close(): void;
}

/** Bytes that have been read and not yet used: those from `start` to `end`. */
export class Window {
  readonly bytes: Uint8Array = new Uint8Array(128 * 1024);
  start = 0;
  end = 0;
  /** Whether the input has no more. */
  ended = false;
  readonly #read: ReadBytes;
  #droppedBytes = 0;

  constructor(read: ReadBytes) {
    this.#read = read;
  }

  /** Where `start` is in the input. */
  get offset(): number {
    return this.#droppedBytes + this.start;
  }

  unused(): Uint8Array {
    return this.bytes.subarray(this.start, this.end);
  }

  /** Reads once, and returns the result. The window must not be full. */
  fill(): number {
    if (this.ended) return NoBytes.END;
    this.bytes.copyWithin(0, this.start, this.end);
    this.#droppedBytes += this.start;
    this.end -= this.start;
    this.start = 0;
    const result = this.#read(this.bytes.subarray(this.end));
    if (result > 0) this.end += result;
    this.ended = result === NoBytes.END;
    return result;
  }

  /** The unused bytes, and then the rest of the input. */
  readonly read: ReadBytes = (into) => {
    if (this.start === this.end) return this.ended ? NoBytes.END : this.#read(into);
    const length = Math.min(into.length, this.end - this.start);
    into.set(this.bytes.subarray(this.start, this.start + length));
    this.start += length;
    return length;
  };
}
