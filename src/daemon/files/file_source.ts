import { type EntrySource, Step } from "../../model/entry_source.ts";
import type { Cause } from "../../model/loss.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import type { RingReader } from "../../store/ring_reader.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";

/** Memory that all files share for chunks which a ring may overwrite while the disk is busy. */
export interface Allowance {
  bytes: number;
}

/** One file's place in one buffer. */
export class FileSource implements EntrySource {
  readonly fd = -1;
  readonly retryMs = Infinity;
  readonly buffer: LogBuffer;
  /** Entries before this sequence number are in the file, or were filtered out. */
  written: number;
  /** Entries before this one have been formatted or filtered out. */
  taken: number;
  /** Why the file last failed, for the notice if that leads to a gap. */
  failure: string | undefined;
  readonly #reader: RingReader;
  readonly #allowance: Allowance;
  #hasCaughtUp = false;

  constructor(buffer: LogBuffer, position: number, allowance: Allowance) {
    this.buffer = buffer;
    this.written = position;
    this.taken = position;
    this.#reader = buffer.readFrom(position, () => this.#gapCause());
    this.#allowance = allowance;
  }

  get entry(): RawEntry {
    return this.#reader.entry;
  }

  advance(): Step {
    const copiedBytes = this.#reader.copiedBytes;
    const hasEntry = this.#reader.next(this.buffer.ring);
    this.#allowance.bytes += copiedBytes - this.#reader.copiedBytes;
    return hasEntry ? Step.ENTRY : this.#runDry();
  }

  /** The sequence number after `entry`. The merge looks ahead, so this can be past `taken`. */
  get position(): number {
    return this.#reader.position;
  }

  /** Copies the chunks before `endSequence` that this source has yet to read, as far as the allowance goes. */
  rescue(endSequence: number): void {
    const copiedBytes = this.#reader.copiedBytes;
    this.#reader.copyAhead(this.buffer.ring, endSequence, this.#allowance.bytes);
    this.#allowance.bytes -= this.#reader.copiedBytes - copiedBytes;
  }

  /** Whether the ring has lost, or may soon lose, the entry at `position`. */
  isAtRisk(position: number): boolean {
    const { firstSequence, nextSequence, usedBytes, capacityBytes } = this.buffer.ring;
    return position < firstSequence ||
      (usedBytes * 2 > capacityBytes && position * 2 < firstSequence + nextSequence);
  }

  close(): void {
    this.#allowance.bytes += this.#reader.copiedBytes;
  }

  #runDry(): Step {
    const step = this.#hasCaughtUp ? Step.WAIT : Step.CAUGHT_UP;
    this.#hasCaughtUp = true;
    this.failure = undefined;
    return step;
  }

  #gapCause(): Cause {
    const [buffer, error] = [this.buffer.name, this.failure];
    return error === undefined ? { cause: "file-behind", buffer } : { cause: "file-failed", buffer, error };
  }
}
