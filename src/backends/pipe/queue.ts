import { copyBytes, viewOf } from "../../model/bytes.ts";
import { LEDGER_CELLS } from "../../protocol/native/ledger.ts";
import {
  past,
  QUEUE_DATA_BYTES,
  QUEUE_HEADER_BYTES,
  QUEUE_MAGIC,
  QUEUE_NAME_BYTES,
  QUEUE_RING_AGAIN_BYTES,
  QUEUE_RING_AGAIN_MS,
  QueueAt,
  QueueWord,
} from "../../protocol/native/queue.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { close } from "../../sys/fd.ts";
import { createMemoryFile } from "../../sys/memory_file.ts";
import { mapFile, type Mapping } from "../../sys/memory_map.ts";

const { CLAIM, WRITE, LIMIT, RING_AT, LOOK_BY, READ, WAITING } = QueueWord;
const FILE_BYTES = QUEUE_HEADER_BYTES + QUEUE_DATA_BYTES;

/** The writer's view of its queue. See docs/formats.md. */
export class Queue {
  readonly fd: number;
  readonly ledger: Uint32Array;
  readonly #mapping: Mapping;
  readonly #words: Int32Array;
  readonly #circle: DataView;
  #write = 0;

  private constructor(fd: number, mapping: Mapping, name: string) {
    const { buffer } = this.#mapping = mapping;
    this.fd = fd;
    this.ledger = new Uint32Array(buffer, QueueAt.LEDGER, LEDGER_CELLS);
    this.#words = new Int32Array(buffer, 0, QUEUE_HEADER_BYTES / 4);
    this.#circle = new DataView(buffer, QUEUE_HEADER_BYTES);
    this.#words[QueueAt.MAGIC / 4] = QUEUE_MAGIC;
    this.#words[LIMIT] = QUEUE_DATA_BYTES;
    new TextEncoder().encodeInto(name, new Uint8Array(buffer, QueueAt.NAME, QUEUE_NAME_BYTES));
  }

  /** An empty queue for the program of this name, or a negative errno. */
  static create(name: string): Queue | number {
    const fd = createMemoryFile("dlog-queue", FILE_BYTES);
    const mapping = fd < 0 ? fd : mapFile(fd, FILE_BYTES);
    if (typeof mapping !== "number") return new Queue(fd, mapping, name);
    close(fd);
    return mapping;
  }

  /** The end of what the daemon has stored. */
  get readPosition(): number {
    return Atomics.load(this.#words, READ);
  }

  get isEmpty(): boolean {
    return this.readPosition === this.#write;
  }

  /** Returns false, having changed nothing, if the frame does not fit. */
  append(frame: DataView, length: number): boolean {
    const words = this.#words;
    const end = (this.#write + length) | 0;
    Atomics.store(words, CLAIM, end);
    if (past(end, Atomics.load(words, LIMIT)) > 0) {
      Atomics.store(words, CLAIM, this.#write);
      return false;
    }
    const start = this.#write & (QUEUE_DATA_BYTES - 1);
    const untilWrap = Math.min(length, QUEUE_DATA_BYTES - start);
    copyBytes(frame, 0, this.#circle, start, untilWrap);
    if (untilWrap < length) copyBytes(frame, untilWrap, this.#circle, 0, length - untilWrap);
    Atomics.store(words, WRITE, this.#write = end);
    return true;
  }

  /** Whether the daemon wants a ring for the entry that was just appended at this time. */
  wantsRing(nowMs: number): boolean {
    return past(this.#write, Atomics.load(this.#words, RING_AT)) > 0 ||
      past(nowMs, this.#words[LOOK_BY]!) > 0;
  }

  /** Puts the next ring off, for the daemon to answer the one that follows. */
  defer(): void {
    Atomics.store(this.#words, RING_AT, this.#write + QUEUE_RING_AGAIN_BYTES);
    Atomics.store(this.#words, LOOK_BY, monotonicMs() + QUEUE_RING_AGAIN_MS);
  }

  askForRoom(): void {
    Atomics.store(this.#words, WAITING, 1);
  }

  /** Removes the oldest frame that no daemon has stored, and returns it. Only for a queue that is being given up. */
  shift(): Uint8Array {
    const read = this.readPosition;
    const bytesAt = (length: number): Uint8Array =>
      new Uint8Array(length).map((_, index) =>
        this.#circle.getUint8((read + index) & (QUEUE_DATA_BYTES - 1))
      );
    const length = Math.min(viewOf(bytesAt(4)).getUint32(0, true) || Infinity, past(this.#write, read) >>> 0);
    this.#words[READ] = read + length;
    return bytesAt(Math.min(length, QUEUE_DATA_BYTES));
  }

  close(): void {
    this.#mapping.unmap();
    close(this.fd);
  }
}
