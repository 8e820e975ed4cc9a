// What a reader on logdr gets. Any number may be connected, so none of them holds entries: each is only positions.
import { type EntryIterator, type EntrySource, Step } from "../../model/entry_source.ts";
import { assert } from "../../model/invariant.ts";
import { lostCount, NOT_A_NOTICE } from "../../model/notice.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import { Stamp } from "../../model/timestamp.ts";
import { MergedEntries } from "../../query/merge.ts";
import type { RingReader } from "../../store/ring_reader.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";

/** Intake gets a turn after this much text, whether or not it is sent. */
const BUSY_EVERY_BYTES = 1024 * 1024;
const ENTRIES_PER_MARK = 256;

/** A buffer from a position on, whose stored entries end at `storedEnd`. */
class BufferSource implements EntrySource {
  readonly fd = -1;
  readonly retryMs = Infinity;
  readonly buffer: LogBuffer;
  readonly reader: RingReader;
  /** The position after the last entry that the merge has given. */
  taken: number;
  #storedEnd: number;

  constructor(buffer: LogBuffer, position: number, storedEnd: number) {
    this.buffer = buffer;
    this.reader = buffer.readFrom(position);
    this.taken = position;
    this.#storedEnd = storedEnd;
  }

  get entry(): RawEntry {
    return this.reader.entry;
  }

  advance(): Step {
    if (this.reader.next(this.buffer.ring, this.#storedEnd)) return Step.ENTRY;
    if (this.#storedEnd === Infinity) return Step.WAIT;
    this.#storedEnd = Infinity;
    return Step.CAUGHT_UP;
  }

  close(): void {}
}

/**
 * The buffers' entries that `shows` passes, with only the last `tail` of the stored ones. For a tail it reads
 * twice: first to count and to mark places, and then from the last mark before the tail.
 */
export class LogdrEntries implements EntryIterator {
  entry: RawEntry = new RawEntry();
  readonly #buffers: readonly LogBuffer[];
  readonly #shows: (entry: RawEntry) => boolean;
  readonly #storedEnds: number[];
  #sources: BufferSource[] = [];
  #merged: MergedEntries;
  /** Set during the first reading. */
  #tail: number | undefined;
  #count = 0;
  readonly #marks: { count: number; positions: number[] }[] = [];
  #skipCount = 0;
  #seenBytes = 0;

  constructor(buffers: readonly LogBuffer[], shows: (entry: RawEntry) => boolean, tail: number | undefined) {
    this.#buffers = buffers;
    this.#shows = shows;
    this.#tail = tail;
    this.#storedEnds = buffers.map(({ ring }) => ring.nextSequence);
    this.#merged = this.#open(buffers.map(({ ring }) => ring.firstSequence));
    this.#mark();
  }

  advance(): Step {
    while (this.#seenBytes < BUSY_EVERY_BYTES) {
      const step = this.#merged.advance();
      if (step === Step.CAUGHT_UP && this.#tail !== undefined) return this.#startTail(this.#tail);
      if (step !== Step.ENTRY) return step;
      this.entry = this.#merged.entry;
      this.#seenBytes += this.entry.messageLength;
      if (this.#takes(this.entry)) return step;
    }
    this.#seenBytes = 0;
    return Step.BUSY;
  }

  #takes(entry: RawEntry): boolean {
    if (this.#tail === undefined && this.#skipCount === 0) return this.#shows(entry);
    const source = this.#sources.find((source) => source.entry === entry);
    assert(source !== undefined, "an entry has no source");
    source.taken = source.reader.position;
    if (!this.#shows(entry)) return false;
    if (this.#tail !== undefined) {
      this.#count++;
      if (this.#count % ENTRIES_PER_MARK === 0) this.#mark();
      return false;
    }
    // Where the ring has moved on since the first reading, what is left of the tail is sent after the notice.
    const isGap = lostCount(entry) !== NOT_A_NOTICE && source.taken <= source.buffer.ring.firstSequence;
    this.#skipCount = isGap ? 0 : this.#skipCount - 1;
    return isGap;
  }

  #mark(): void {
    this.#marks.push({ count: this.#count, positions: this.#sources.map(({ taken }) => taken) });
    if ((this.#marks[1]?.count ?? Infinity) <= this.#count - (this.#tail ?? 0)) this.#marks.shift();
  }

  #startTail(tail: number): Step {
    const before = Math.max(0, this.#count - tail);
    const mark = this.#marks.splice(0).findLast(({ count }) => count <= before);
    assert(mark !== undefined, "the place before a tail was forgotten");
    this.#tail = undefined;
    this.#skipCount = before - mark.count;
    this.#merged = this.#open(mark.positions);
    return Step.BUSY;
  }

  #open(positions: number[]): MergedEntries {
    this.#sources = this.#buffers.map((buffer, index) =>
      new BufferSource(buffer, positions[index]!, this.#storedEnds[index]!)
    );
    return new MergedEntries(this.#sources, Stamp.SENT_MONO);
  }
}
