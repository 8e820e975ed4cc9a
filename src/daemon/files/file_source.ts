import { type EntrySource, Step } from "../../model/entry_source.ts";
import { type Cause, lossMessage } from "../../model/loss.ts";
import { NOTICE_TAG } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { Feed, FeedDecoder } from "../../store/feed.ts";
import { currentInstant } from "../../sys/clock.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";

/** Memory that all files share for chunks which a ring may overwrite while the disk is busy. */
export interface Allowance {
  bytes: number;
}

/** One file's place in one buffer. */
export class Lane implements EntrySource {
  readonly fd = -1;
  readonly retryMs = Infinity;
  readonly buffer: LogBuffer;
  entry: RawEntry;
  /** Entries before this sequence number are in the file, or were filtered out. */
  written: number;
  /** Entries before this one have been formatted or filtered out. */
  taken: number;
  /** Why the file last failed, for the notice if that leads to a gap. */
  failure: string | undefined;
  readonly #feed: Feed;
  readonly #decoder: FeedDecoder;
  /** The object that the decoder fills for an entry. Any other is its notice of a gap. */
  readonly #ordinary: RawEntry;
  readonly #allowance: Allowance;
  readonly #rescued: Uint8Array[] = [];
  /** Where the feed's next frame starts. */
  #fetched: number;
  #hasCaughtUp = false;

  constructor(buffer: LogBuffer, position: number, allowance: Allowance) {
    this.buffer = buffer;
    this.written = this.taken = this.#fetched = position;
    this.#feed = new Feed(position);
    this.#decoder = new FeedDecoder(position, buffer.id, currentInstant);
    this.entry = this.#ordinary = this.#decoder.entry;
    this.#allowance = allowance;
  }

  advance(): Step {
    const decoder = this.#decoder;
    const before = decoder.position;
    while (!decoder.next()) {
      const frame = this.#takeRescued() ?? this.#fetch();
      if (frame === undefined) return this.#runDry();
      decoder.accept(frame);
    }
    this.entry = decoder.entry;
    if (this.entry !== this.#ordinary) this.#explainGap(decoder.position - before);
    return Step.ENTRY;
  }

  /** The merge looks one entry ahead, so only the file knows when `entry` has been dealt with. */
  take(): void {
    this.taken = this.#decoder.position;
  }

  /** Copies the chunks before `endSequence` that this lane has yet to read, as far as the allowance goes. */
  rescue(endSequence: number): void {
    while (this.#allowance.bytes > 0 && this.#fetched < endSequence) {
      const frame = this.#fetch()!.slice();
      this.#allowance.bytes -= frame.length;
      this.#rescued.push(frame);
    }
  }

  /** Whether the ring has lost, or may soon lose, the entry at `position`. */
  isAtRisk(position: number): boolean {
    const { firstSequence, nextSequence, usedBytes, capacityBytes } = this.buffer.ring;
    return position < firstSequence ||
      (usedBytes * 2 > capacityBytes && position * 2 < firstSequence + nextSequence);
  }

  close(): void {
    while (this.#takeRescued() !== undefined);
  }

  #takeRescued(): Uint8Array | undefined {
    const frame = this.#rescued.shift();
    this.#allowance.bytes += frame?.length ?? 0;
    return frame;
  }

  #fetch(): Uint8Array | undefined {
    const { ring } = this.buffer;
    const chunk = ring.findSealed(this.#fetched);
    const frame = this.#feed.nextFrame(ring);
    if (frame !== undefined) this.#fetched = chunk ? chunk.firstSequence + chunk.count : ring.nextSequence;
    return frame;
  }

  #runDry(): Step {
    const step = this.#hasCaughtUp ? Step.WAIT : Step.CAUGHT_UP;
    this.#hasCaughtUp = true;
    this.failure = undefined;
    return step;
  }

  #explainGap(count: number): void {
    const [buffer, error] = [this.buffer.name, this.failure];
    const cause: Cause = error === undefined
      ? { cause: "file-behind", buffer }
      : { cause: "file-failed", buffer, error };
    this.entry.setText(NOTICE_TAG, lossMessage({ ...cause, count }));
  }
}
