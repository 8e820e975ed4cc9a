import { copyBytes, viewOf } from "../../model/bytes.ts";
import type { RawEntry } from "../../model/raw_entry.ts";

export const BLOCK_ENTRIES = 8000;
const INITIAL_TEXT_BYTES = 1024 * 1024;
const WORDS = 11;
const SECONDS = 4;

export const Flag = {
  LOSS: 1,
  /** A stack frame that the sender of the entry before it logged. */
  CONTINUES: 2,
  UPTIME: 4,
  NO_TIME: 8,
} as const;

/** A run of entries in columns, with no object for each. The store fills the public columns that `push` does not. */
export class Block {
  readonly firstId: number;
  length = 0;
  textBytes = 0;
  readonly priorities: Uint8Array = new Uint8Array(BLOCK_ENTRIES);
  /** One more than the buffer's number, so that 0 is none. */
  readonly buffers: Uint8Array = new Uint8Array(BLOCK_ENTRIES);
  readonly flags: Uint8Array = new Uint8Array(BLOCK_ENTRIES);
  readonly tags: Uint16Array = new Uint16Array(BLOCK_ENTRIES);
  readonly programs: Uint16Array = new Uint16Array(BLOCK_ENTRIES);
  readonly timesMs: Float64Array = new Float64Array(BLOCK_ENTRIES);
  /** Places on the timeline, which never decrease. */
  readonly positions: Float64Array = new Float64Array(BLOCK_ENTRIES);
  readonly #words = new Int32Array(BLOCK_ENTRIES * WORDS);
  readonly #seconds = new Float64Array(BLOCK_ENTRIES * SECONDS);
  readonly #processes: string[] = [];
  #text = new Uint8Array(INITIAL_TEXT_BYTES);
  #view = viewOf(this.#text);

  constructor(firstId: number) {
    this.firstId = firstId;
  }

  /** Copies an entry in, and returns its index. */
  push(entry: RawEntry): number {
    const index = this.length++;
    const { tagLength, messageLength } = entry;
    const start = this.textBytes;
    const end = start + tagLength + messageLength;
    if (end > this.#text.length) this.#resizeText(2 * end);
    copyBytes(entry.view, entry.tagStart, this.#view, start, tagLength);
    copyBytes(entry.view, entry.messageStart, this.#view, start + tagLength, messageLength);
    this.textBytes = end;
    if (this.length === BLOCK_ENTRIES) this.#resizeText(end);

    this.priorities[index] = entry.priority;
    this.buffers[index] = entry.buffer + 1;
    this.#processes.push(entry.process);
    const words = this.#words;
    let at = index * WORDS;
    words[at++] = entry.pid;
    words[at++] = entry.tid;
    words[at++] = entry.uid;
    words[at++] = entry.stamps;
    words[at++] = entry.sentMonoNsec;
    words[at++] = entry.sentRealNsec;
    words[at++] = entry.recvMonoNsec;
    words[at++] = entry.recvRealNsec;
    words[at++] = start;
    words[at++] = tagLength;
    words[at] = messageLength;
    const seconds = this.#seconds;
    at = index * SECONDS;
    seconds[at++] = entry.sentMonoSec;
    seconds[at++] = entry.sentRealSec;
    seconds[at++] = entry.recvMonoSec;
    seconds[at] = entry.recvRealSec;
    return index;
  }

  /** Fills `entry` with the one at `index`, and returns it. */
  load(index: number, entry: RawEntry): RawEntry {
    entry.priority = this.priorities[index]!;
    entry.buffer = this.buffers[index]! - 1;
    entry.process = this.#processes[index]!;
    entry.bytes = this.#text;
    entry.view = this.#view;
    const words = this.#words;
    let at = index * WORDS;
    entry.pid = words[at++]!;
    entry.tid = words[at++]!;
    entry.uid = words[at++]!;
    entry.stamps = words[at++]!;
    entry.sentMonoNsec = words[at++]!;
    entry.sentRealNsec = words[at++]!;
    entry.recvMonoNsec = words[at++]!;
    entry.recvRealNsec = words[at++]!;
    entry.tagStart = words[at++]!;
    entry.tagLength = words[at++]!;
    entry.messageStart = entry.tagStart + entry.tagLength;
    entry.messageLength = words[at]!;
    const seconds = this.#seconds;
    at = index * SECONDS;
    entry.sentMonoSec = seconds[at++]!;
    entry.sentRealSec = seconds[at++]!;
    entry.recvMonoSec = seconds[at++]!;
    entry.recvRealSec = seconds[at]!;
    return entry;
  }

  #resizeText(sizeBytes: number): void {
    const text = new Uint8Array(sizeBytes);
    text.set(this.#text.subarray(0, this.textBytes));
    this.#text = text;
    this.#view = viewOf(text);
  }
}
