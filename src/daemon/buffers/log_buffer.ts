import { bufferId, type BufferName } from "../../model/buffer.ts";
import { lossNotice, UNKNOWN_COUNT } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import type { Ring } from "../../store/ring.ts";
import { RingFile } from "../../store/ring_file.ts";
import { RingReader } from "../../store/ring_source.ts";
import { currentInstant } from "../../sys/clock.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";

/** One of the daemon's buffers: a ring, and those who want to know when it changes. */
export class LogBuffer {
  readonly name: BufferName;
  readonly id: number;
  /** Replaced by {@link resize}, so do not keep it. */
  ring: Ring;
  /** Called while the entries that {@link clear} is about to wipe are still there. */
  readonly beforeClear: Set<() => void> = new Set();
  readonly #file: RingFile;
  readonly #loop: EventLoop;
  readonly #subscribers = new Set<() => void>();
  readonly #notify = (): void => this.#subscribers.forEach((subscriber) => subscriber());
  #exposures = 0;

  constructor(name: BufferName, runtimeDir: string, sizeBytes: number, loop: EventLoop) {
    this.name = name;
    this.id = bufferId(name);
    this.#loop = loop;
    this.#file = new RingFile(`${runtimeDir}/${name}.ring`, sizeBytes);
    this.ring = this.#file.ring;
    if (this.#file.damage !== undefined) {
      warn(`the ${name} buffer starts empty, because its ring is damaged: ${this.#file.damage}`);
      this.reportLoss(UNKNOWN_COUNT, `the ${name} buffer was damaged, and has been set aside`);
    }
    if (this.ring.exposed) {
      this.reportLoss(UNKNOWN_COUNT, "the daemon was killed while entries were on their way to it");
    }
    this.ring.exposed = false;
  }

  /** Call {@link commit} after a batch, before returning to the event loop. */
  append(entry: RawEntry): void {
    this.ring.append(entry);
  }

  commit(): void {
    this.ring.commit();
    if (this.#subscribers.size > 0) this.#loop.atEndOfTurn(this.#notify);
  }

  /** Stores and commits a loss notice. `pid` is the process whose entries were lost, if they were one's. */
  reportLoss(count: number, cause: string, pid?: number): void {
    this.append(lossNotice(count, cause, this.id, currentInstant(), pid));
    this.commit();
  }

  /** Brackets a time in which killing the daemon could lose entries. The next daemon then says so. */
  expose(change: 1 | -1): void {
    this.ring.exposed = (this.#exposures += change) > 0;
  }

  clear(): void {
    for (const listener of this.beforeClear) listener();
    this.ring.clear();
    this.commit();
  }

  resize(sizeBytes: number): void {
    this.#file.resize(sizeBytes);
    this.ring = this.#file.ring;
    this.commit();
  }

  /** Calls back at the end of each turn in which the buffer changed. Returns how to stop that. */
  subscribe(subscriber: () => void): () => void {
    this.#subscribers.add(subscriber);
    return () => void this.#subscribers.delete(subscriber);
  }

  /** A reader inside the daemon, from a sequence number on. */
  readFrom(position: number): RingReader {
    return new RingReader(position, this.id, currentInstant);
  }
}
