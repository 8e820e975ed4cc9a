import { settleCells } from "../../../backends/pipe/loss_ledger.ts";
import { isQueueSize } from "../../../protocol/native/queue.ts";
import { describeDamage } from "../../../protocol/tizen3/entry.ts";
import { Errno } from "../../../sys/errno.ts";
import { close, read, write } from "../../../sys/fd.ts";
import { freePages, memoryFileStatus } from "../../../sys/memory_file.ts";
import { mapFile, type Mapping } from "../../../sys/memory_map.ts";
import type { Credentials } from "../../../sys/socket.ts";
import { describeErrno } from "../../../sys/system_error.ts";
import type { Destination } from "../../buffers/destination.ts";
import { batches, type Gate, type Origin, type Outcome } from "../batches.ts";
import { NATIVE } from "../pipes/decoders.ts";
import { LedgerWatch } from "../pipes/ledger_watch.ts";
import { type IsAbandoned, QueueMemory } from "./queue_memory.ts";

/** A queue that is left idle keeps at most this much, and one in slow use at most the next. */
const IDLE_UNTRIMMED_BYTES = 8 * 1024;
const SLOW_UNTRIMMED_BYTES = 64 * 1024;
/** A writer that sends this much between two looks would soon need its pages again. */
const FAST_BATCH_BYTES = 16 * 1024;
const MORE_ROOM = new Uint8Array(1);
const bells = new Uint8Array(1024);

/** A stranger's descriptor that has turned out to be safe to map. */
export interface QueueFile {
  fd: number;
  identity: string;
  mapping: Mapping;
}

/** Returns the file, or else says what was offered instead. */
export function openQueueFile(fd: number): QueueFile | string {
  const status = memoryFileStatus(fd);
  if (status === undefined) return "no sealed memory file came with it";
  // No file of huge pages has one of these sizes, so no access can fail.
  if (!isQueueSize(status.sizeBytes)) return `no queue has ${status.sizeBytes} bytes`;
  const mapping = mapFile(fd, status.sizeBytes);
  if (typeof mapping === "number") return `it cannot be mapped: ${describeErrno(mapping)}`;
  return { fd, identity: status.identity, mapping };
}

/** The daemon's end of one writer's queue. */
export class WriterQueue implements Origin {
  readonly decoder = NATIVE;
  readonly file: QueueFile;
  readonly peer: Credentials;
  readonly buffer: Destination;
  readonly process: string;
  readonly memory: QueueMemory;
  readonly ledger: LedgerWatch;
  /** The writer's connection, or -1. */
  socket: number;
  #batchBytes = 0;

  constructor(
    file: QueueFile,
    socket: number,
    peer: Credentials,
    buffer: Destination,
    isAbandoned: IsAbandoned,
  ) {
    this.file = file;
    this.socket = socket;
    this.peer = peer;
    this.buffer = buffer;
    const memory = this.memory = new QueueMemory(file.mapping.buffer, isAbandoned);
    this.process = memory.name;
    this.ledger = new LedgerWatch(
      (report, isLast) => settleCells(memory.ledger, peer.pid, report, isLast),
      buffer,
    );
  }

  /** Takes the writer's rings. Returns false once it has gone. */
  answerBell(): boolean {
    const count = read(this.socket, bells);
    return count > 0 || count === -Errno.EAGAIN;
  }

  /** Adds what is unread to the batches, which must be stored before the next call. Returns whether there was any. */
  fetch(gate: Gate | undefined): boolean {
    const { memory } = this;
    const length = memory.unreadBytes;
    if (length === 0) return false;
    this.#batchBytes = length;
    if (length < 0 || length > memory.sizeBytes) {
      this.#reportDamage("a position outside it", Math.abs(length));
      memory.consume(length);
    } else {
      memory.copyUnread(length, batches.input, batches.reserve(length));
      batches.add(this, length, gate);
    }
    return true;
  }

  checkpoint(usedBytes: number, ringId: number, commit: number): void {
    this.memory.checkpoint(usedBytes, ringId, commit);
  }

  /** Damage costs the rest of the batch. The queue stays open, since the writer's next entry starts after it. */
  stored({ at, end, result }: Outcome): void {
    const { memory } = this;
    if (at < end) {
      this.#reportDamage(
        result < 0 ? `an entry with ${describeDamage(result)}` : "only part of an entry",
        end - at,
      );
    }
    memory.consume(this.#batchBytes);
    const isSlow = this.#batchBytes < FAST_BATCH_BYTES && memory.untrimmedBytes >= SLOW_UNTRIMMED_BYTES;
    // Reading pages that were never written has allocated them, at the daemon's cost.
    if (isSlow || at < end) this.#trim();
    this.wakeWriter();
  }

  wakeWriter(): void {
    if (this.memory.takeWaiting() && this.socket >= 0) write(this.socket, MORE_ROOM);
  }

  /** Leaves the queue alone until its writer rings. Returns false if it has an entry after all. */
  rest(): boolean {
    if (!this.memory.askForRing()) return false;
    if (this.memory.untrimmedBytes >= IDLE_UNTRIMMED_BYTES) this.#trim();
    this.wakeWriter();
    return true;
  }

  /** After this, any entry that the next fetch misses makes its writer offer the queue again. */
  disconnect(): void {
    close(this.socket);
    this.socket = -1;
    this.memory.askForRing();
  }

  close(): void {
    this.file.mapping.unmap();
    close(this.file.fd);
  }

  #trim(): void {
    this.memory.trim((offset, lengthBytes) => freePages(this.file.fd, offset, lengthBytes));
  }

  #reportDamage(what: string, bytes: number): void {
    this.buffer.reportLoss({ cause: "queue-damaged", pid: this.peer.pid, what, bytes, count: 1 });
  }
}
