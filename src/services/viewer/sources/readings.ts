// The two ways in which entries arrive: from a query of this machine's log or files, and as a stream of bytes.
import type { Config } from "../../../config/config.ts";
import { type Input, NoBytes } from "../../../parse/input.ts";
import { SavedLog } from "../../../parse/saved_log.ts";
import type { Query } from "../../../query/query.ts";
import { RunningQuery } from "../../../query/running_query.ts";
import { pollInBackground } from "../../../sys/poll.ts";
import { delay, type Reading } from "./pump.ts";

const MAX_WAIT_MS = 1000;

/** Every entry that a query's buffers or files have. `onWait` is told whether the daemon has gone. */
export function readQuery(config: Config, query: Query, onWait?: (isCutOff: boolean) => void): Reading {
  const entries = new RunningQuery(config, query, { shows: () => true });
  return {
    entries,
    wait(): Promise<void> {
      onWait?.(entries.isCutOff);
      const { interests, timeoutMs } = entries.nextWait();
      return pollInBackground(interests, Math.min(timeoutMs, MAX_WAIT_MS));
    },
    close: () => entries.close(),
  };
}

/** A stream as the parsers' input. It takes a piece only when the last is used up, so a fast sender is held back. */
class StreamInput implements Input {
  readonly name: string;
  readonly fd = -1;
  readonly #reader: ReadableStreamDefaultReader<Uint8Array>;
  #piece: Uint8Array = new Uint8Array(0);
  #hasEnded = false;
  #failure: unknown;
  #wake = (): void => {};
  #isFilling = false;

  constructor(name: string, stream: ReadableStream<Uint8Array>) {
    this.name = name;
    this.#reader = stream.getReader();
  }

  readonly read = (into: Uint8Array): number => {
    if (this.#failure !== undefined) throw this.#failure;
    const length = Math.min(into.length, this.#piece.length);
    into.set(this.#piece.subarray(0, length));
    this.#piece = this.#piece.subarray(length);
    return length > 0 ? length : this.#hasEnded ? NoBytes.END : NoBytes.WAIT;
  };

  async wait(timeoutMs: number): Promise<void> {
    // A decompressor on another thread waits for no bytes.
    if (this.#piece.length > 0 || this.#hasEnded) return delay(1);
    if (!this.#isFilling) this.#fill();
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, timeoutMs);
    this.#wake = resolve;
    await promise;
    clearTimeout(timer);
  }

  readAgain(): undefined {
    return undefined;
  }

  close(): void {
    this.#reader.cancel().catch(() => {});
  }

  async #fill(): Promise<void> {
    this.#isFilling = true;
    try {
      const { value, done } = await this.#reader.read();
      this.#piece = value ?? this.#piece;
      this.#hasEnded = done;
    } catch (error) {
      this.#failure = error;
    }
    this.#isFilling = false;
    this.#wake();
  }
}

/** A saved log of any kind, as it arrives. */
export function readStream(name: string, stream: ReadableStream<Uint8Array>): Reading {
  const input = new StreamInput(name, stream);
  const entries = new SavedLog(input, Date.now() / 1000);
  return {
    entries,
    wait: () => input.wait(Math.min(entries.retryMs, MAX_WAIT_MS)),
    close: () => entries.close(),
  };
}
