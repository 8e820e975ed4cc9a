import type { EntryWriter } from "../../backends/backend.ts";
import { detectBackend } from "../../backends/detect.ts";
import { openWriter } from "../../backends/writers.ts";
import type { Config } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import type { Loss } from "../../model/loss.ts";
import { writeNotice } from "../../model/notice.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import { BLOCK_BYTES } from "../../protocol/native/region.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { isAlive } from "../../sys/liveness.ts";
import type { Destination } from "./destination.ts";

/** Past this, a process that has gone makes way for a new one, or else the one that came first. */
const MAX_WRITERS = 32;
/** Blocks that hold next to nothing may take this part of a zero-copy region. */
const SPARSE_FRACTION = 1 / 8;
/** On a quiet log, one more new process gets a block this often. */
const REFILL_MS = 10_000;
/** The pid of the block that processes share when they cannot each have one. */
const SHARED_PID = 0;

/** Logs entries as a program would, for the backends that keep their own buffers. */
export class Forwarder implements Destination {
  readonly name: CoreBufferName;
  readonly #config: Config;
  /** Only zero-copy can record another process than the caller, and it takes a writer for each. */
  readonly #keepsPids: boolean;
  readonly #writers = new Map<number | undefined, EntryWriter>();
  /** A block has one pid, so each new writer takes one. This is spent on that, and earned by filling blocks. */
  #creditBytes = Infinity;
  #creditedMs = 0;

  constructor(config: Config, name: CoreBufferName) {
    this.name = name;
    this.#config = config;
    this.#keepsPids = detectBackend(config) === "zero-copy";
  }

  append(entry: RawEntry): void {
    this.#creditBytes += (entry.tagLength + entry.messageLength) * SPARSE_FRACTION;
    this.#writerFor(entry.pid).write(entry.priority, entry.tagBytes(), entry.messageBytes());
  }

  /** Each entry was delivered as it came. A writer reports those that failed with its next one, or when it closes. */
  commit(): void {}

  reportLoss(loss: Loss): void {
    writeNotice(this.#writerFor(loss.pid ?? ABSENT), loss);
  }

  /** There is no ring to record it in. */
  beginTransit(): void {}
  endTransit(): void {}

  close(): void {
    for (const writer of this.#writers.values()) writer.close();
    this.#writers.clear();
  }

  #writerFor(sender: number): EntryWriter {
    const pid = this.#keepsPids && sender !== ABSENT ? sender : undefined;
    const key = pid === undefined || this.#writers.has(pid) || this.#affordsBlock() ? pid : SHARED_PID;
    return this.#writers.get(key) ?? this.#open(key);
  }

  #affordsBlock(): boolean {
    const nowMs = monotonicMs();
    const earnedBytes = this.#creditBytes + (nowMs - this.#creditedMs) / REFILL_MS * BLOCK_BYTES;
    this.#creditBytes = Math.min(earnedBytes, this.#config.get("zero_copy_size") * SPARSE_FRACTION);
    this.#creditedMs = nowMs;
    if (this.#creditBytes < BLOCK_BYTES) return false;
    this.#creditBytes -= BLOCK_BYTES;
    return true;
  }

  #open(pid: number | undefined): EntryWriter {
    if (this.#writers.size >= MAX_WRITERS) {
      const pids = [...this.#writers.keys()].filter((old) => old !== undefined && old !== SHARED_PID);
      const oldPid = pids.find((old) => !isAlive(old!)) ?? pids[0];
      this.#writers.get(oldPid)?.close();
      this.#writers.delete(oldPid);
    }
    const writer = openWriter(this.#config, this.name, { timeoutMs: 0, pid });
    this.#writers.set(pid, writer);
    return writer;
  }
}
