import { BUFFERS } from "../../model/buffer.ts";
import { Char } from "../../model/char.ts";
import { lostCount, NOT_A_NOTICE } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, Stamp } from "../../model/timestamp.ts";
import { Block, BLOCK_ENTRIES, Flag } from "./block.ts";
import { type Facet, MAX_ENTRIES, MAX_TEXT_BYTES, type SourceState } from "./messages.ts";
import { ProgramNames, TagNames } from "./names.ts";
import { isStackFrame } from "./stack_frames.ts";

/** The timeline gives a silence at most this much room, so that a clock set from 1970 does not flatten the rest. */
export const MAX_GAP_MS = 30_000;

/** The newest entries of one source, in the order in which they came. */
export class EntryStore {
  /** Each but the last is full. */
  readonly blocks: Block[] = [];
  /** Also the number of entries that have been dropped. */
  firstId = 0;
  endId = 0;
  state: SourceState = { phase: "reading" };
  readonly names: Readonly<Record<Facet, readonly string[]>>;
  readonly #tags = new TagNames();
  readonly #programs = new ProgramNames();
  readonly #maxEntries: number;
  #textBytes = 0;
  #latestMs = NaN;
  #position = 0;
  readonly #previous = { pid: 0, tid: 0, tag: -1 };

  constructor(maxEntries: number = MAX_ENTRIES) {
    this.#maxEntries = maxEntries;
    this.names = { buffer: ["", ...BUFFERS], program: this.#programs.list, tag: this.#tags.list };
  }

  /** For an id from `firstId` up to `endId`. */
  blockOf(id: number): Block {
    return this.blocks[Math.floor((id - this.firstId) / BLOCK_ENTRIES)]!;
  }

  /** The entry must be text, not a binary event. */
  append(entry: RawEntry): void {
    if (this.endId % BLOCK_ENTRIES === 0) this.#startBlock();
    const block = this.blocks[this.blocks.length - 1]!;
    const index = block.push(entry);
    const stamp = closestStamp(entry.stamps, Stamp.SENT_REAL);
    const timeMs = stamp === Stamp.NONE
      ? this.endId
      : entry.seconds(stamp) * 1000 + Math.floor(entry.nanoseconds(stamp) / 1e6);
    const tag = this.#tags.idOf(entry);
    block.tags[index] = tag;
    block.programs[index] = this.#programs.idOf(entry);
    block.timesMs[index] = timeMs;
    block.positions[index] = this.#positionAt(timeMs);
    block.flags[index] = clockFlag(stamp) | (lostCount(entry) === NOT_A_NOTICE ? 0 : Flag.LOSS) |
      (this.#continues(entry, tag) ? Flag.CONTINUES : 0);
    this.#textBytes += entry.tagLength + entry.messageLength;
    this.endId++;
    while (this.#textBytes > MAX_TEXT_BYTES && this.blocks.length > 1) this.#dropBlock();
  }

  #startBlock(): void {
    if (this.endId - this.firstId >= this.#maxEntries) this.#dropBlock();
    this.blocks.push(new Block(this.endId));
  }

  #dropBlock(): void {
    this.#textBytes -= this.blocks.shift()!.textBytes;
    this.firstId += BLOCK_ENTRIES;
  }

  /** An entry that is a little out of order stays where the latest one is. A clock that was set back starts anew. */
  #positionAt(timeMs: number): number {
    const gapMs = timeMs - this.#latestMs;
    if (gapMs <= 0 && gapMs > -MAX_GAP_MS) return this.#position;
    if (gapMs > 0) this.#position += Math.min(gapMs, MAX_GAP_MS);
    this.#latestMs = timeMs;
    return this.#position;
  }

  #continues(entry: RawEntry, tag: number): boolean {
    const previous = this.#previous;
    const isSameSender = previous.tag === tag && previous.pid === entry.pid && previous.tid === entry.tid;
    previous.tag = tag;
    previous.pid = entry.pid;
    previous.tid = entry.tid;
    // Few messages start as a frame can, so few are decoded.
    return isSameSender && entry.bytes[entry.messageStart]! <= Char.ZERO + 9 && isStackFrame(entry.message());
  }
}

function clockFlag(stamp: number): number {
  if (stamp === Stamp.NONE) return Flag.NO_TIME;
  return stamp === Stamp.SENT_MONO || stamp === Stamp.RECV_MONO ? Flag.UPTIME : 0;
}
