import { LEDGER_CELLS } from "../../../protocol/native/ledger.ts";
import {
  past,
  QUEUE_HEADER_BYTES,
  QUEUE_MAGIC,
  QUEUE_NAME_BYTES,
  QueueAt,
  QueueWord,
} from "../../../protocol/native/queue.ts";

/** The words of the checkpoint: where a commit ends in the queue, and which commit of which ring that is. */
const CHECKPOINT_END = QueueAt.CHECKPOINT / 4;
const CHECKPOINT_RING = CHECKPOINT_END + 1;
const CHECKPOINT_COMMIT = CHECKPOINT_END + 2;
const { CLAIM, WRITE, LIMIT, RING_AT, LOOK_BY, READ, WAITING } = QueueWord;
const PAGE_BYTES = 4096;

/** Whether a killed daemon announced this commit but never made it. */
export type IsAbandoned = (ringId: number, commit: number) => boolean;

/** The daemon's view of a queue. The writer can change any byte at any time, so what matters is kept here too. */
export class QueueMemory {
  readonly ledger: Uint32Array;
  readonly sizeBytes: number;
  readonly #words: Int32Array;
  readonly #circle: Uint8Array;
  #read: number;
  /** The end of the last checkpoint. */
  #checkpointEnd: number;
  /** The pages before this position have been freed. */
  #trimmed: number;
  #isShut = false;

  constructor(memory: ArrayBuffer, isAbandoned: IsAbandoned) {
    const words = this.#words = new Int32Array(memory, 0, QUEUE_HEADER_BYTES / 4);
    this.ledger = new Uint32Array(memory, QueueAt.LEDGER, LEDGER_CELLS);
    this.#circle = new Uint8Array(memory, QUEUE_HEADER_BYTES);
    this.sizeBytes = this.#circle.length;
    const read = Atomics.load(words, READ);
    const end = words[CHECKPOINT_END]!;
    const wasCommitted = past(end, read) > 0 &&
      !isAbandoned(words[CHECKPOINT_RING]!, words[CHECKPOINT_COMMIT]!);
    this.#read = this.#checkpointEnd = wasCommitted ? end : read;
    // The daemon before may have left pages anywhere.
    this.#trimmed = this.#read === 0 ? 0 : (this.#read - this.sizeBytes) & -PAGE_BYTES;
    this.consume(0);
  }

  get isQueue(): boolean {
    return this.#words[QueueAt.MAGIC / 4] === QUEUE_MAGIC;
  }

  /** The writer chose it, so it may be anything. */
  get name(): string {
    const text = new TextDecoder().decode(new Uint8Array(this.#words.buffer, QueueAt.NAME, QUEUE_NAME_BYTES));
    return text.replace(/\0.*/s, "").replace(/\p{Cc}/gu, "?");
  }

  /** It is negative or more than `sizeBytes` only in a damaged queue. */
  get unreadBytes(): number {
    // Most queues have nothing, and a plain load is the cheaper.
    return this.#words[WRITE] === this.#read ? 0 : past(Atomics.load(this.#words, WRITE), this.#read);
  }

  get isInMidEntry(): boolean {
    return past(Atomics.load(this.#words, CLAIM), Atomics.load(this.#words, WRITE)) > 0;
  }

  /** How much has been read from pages that have not been freed. */
  get untrimmedBytes(): number {
    return past(this.#read, this.#trimmed) >>> 0;
  }

  copyUnread(lengthBytes: number, into: Uint8Array, at: number): void {
    const start = this.#read & (this.sizeBytes - 1);
    const untilWrap = Math.min(lengthBytes, this.sizeBytes - start);
    into.set(this.#circle.subarray(start, start + untilWrap), at);
    if (untilWrap < lengthBytes) into.set(this.#circle.subarray(0, lengthBytes - untilWrap), at + untilWrap);
  }

  /** Says that a commit is about to hold this many unread bytes. The stores are ordered for a kill after any of them. */
  checkpoint(lengthBytes: number, ringId: number, commit: number): void {
    const words = this.#words;
    if (words[CHECKPOINT_COMMIT] !== (commit | 0) && this.#checkpointEnd !== this.#read) {
      Atomics.store(words, READ, this.#checkpointEnd);
    }
    this.#checkpointEnd = (this.#read + lengthBytes) | 0;
    words[CHECKPOINT_RING] = ringId;
    words[CHECKPOINT_COMMIT] = commit;
    Atomics.store(words, CHECKPOINT_END, this.#checkpointEnd);
  }

  /** Gives the writer the room of bytes that have been committed. */
  consume(lengthBytes: number): void {
    const words = this.#words;
    this.#read = this.#checkpointEnd = (this.#read + lengthBytes) | 0;
    words[READ] = this.#read;
    Atomics.store(words, LIMIT, this.#isShut ? this.#read : this.#read + this.sizeBytes);
    words[CHECKPOINT_END] = this.#read;
  }

  /** Leaves the writer no room, until the queue is offered again. */
  shut(): void {
    this.#isShut = true;
    this.consume(0);
  }

  /** Whether the writer waits for a byte on its socket. It is told so once. */
  takeWaiting(): boolean {
    return this.#words[WAITING] !== 0 && Atomics.exchange(this.#words, WAITING, 0) !== 0;
  }

  /** Promises a look by then, unless the writer rings for being a quarter full. A late store costs only a ring. */
  promise(lookByMs: number): void {
    this.#words[RING_AT] = this.#read + this.sizeBytes / 4;
    this.#words[LOOK_BY] = lookByMs;
  }

  /** Has the writer ring for its next entry. Returns false if one has come already. */
  askForRing(): boolean {
    Atomics.store(this.#words, RING_AT, this.#read);
    return Atomics.load(this.#words, WRITE) === this.#read;
  }

  /** Has `free` release the pages that have been read, by offsets in the file, while the writer keeps off them. */
  trim(free: (offset: number, lengthBytes: number) => void): void {
    if (this.#isShut) return;
    const { sizeBytes } = this;
    const end = this.#read & -PAGE_BYTES;
    // After a whole lap, the writer keeps the page that it is in and the next.
    const lengthBytes = Math.min(past(end, this.#trimmed) >>> 0, sizeBytes - 2 * PAGE_BYTES);
    const limit = end - lengthBytes + sizeBytes;
    Atomics.store(this.#words, LIMIT, limit);
    if (past(Atomics.load(this.#words, CLAIM), limit) <= 0) {
      const start = limit & (sizeBytes - 1);
      const untilWrap = Math.min(lengthBytes, sizeBytes - start);
      free(QUEUE_HEADER_BYTES + start, untilWrap);
      if (untilWrap < lengthBytes) free(QUEUE_HEADER_BYTES, lengthBytes - untilWrap);
      this.#trimmed = end;
    }
    this.consume(0);
  }
}
