import { bufferId, type BufferName } from "../../model/buffer.ts";
import { assert } from "../../model/invariant.ts";
import { type Cause, type Loss, UNKNOWN_COUNT } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import type { Ring } from "../../store/ring.ts";
import { RingFile } from "../../store/ring_file.ts";
import { RingReader } from "../../store/ring_reader.ts";
import { currentInstant } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { SystemError } from "../../sys/system_error.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import type { Destination } from "./destination.ts";

/** One of the daemon's buffers: a ring, and those who want to know when it changes. */
export class LogBuffer implements Destination {
  readonly name: BufferName;
  readonly id: number;
  /** Replaced by {@link resize}, so do not keep it. */
  ring: Ring;
  /** Called while the entries that {@link clear} is about to wipe are still there. */
  readonly beforeClear: Set<() => void> = new Set();
  /** The highest priority that was appended since whoever watches it set this to 0. */
  highestPriority = 0;
  /** Whether the daemon before was killed while it had entries that no later one would get. */
  readonly wasKilledInTransit: boolean;
  /** Calls the subscribers. While the loop runs, {@link commit} sees to that. */
  readonly notify = (): void => this.#subscribers.forEach((subscriber) => subscriber());
  readonly #file: RingFile;
  readonly #loop: EventLoop;
  readonly #subscribers = new Set<() => void>();
  #transits = 0;
  #isResizing = false;

  constructor(name: BufferName, runtimeDir: string, sizeBytes: number, loop: EventLoop) {
    this.name = name;
    this.id = bufferId(name);
    this.#loop = loop;
    this.#file = new RingFile(`${runtimeDir}/${name}.ring`, sizeBytes);
    this.ring = this.#file.ring;
    if (this.#file.damage !== undefined) {
      warn(`the ${name} buffer starts empty, because its ring is damaged: ${this.#file.damage}`);
      this.reportLoss({ cause: "buffer-damaged", buffer: name, count: UNKNOWN_COUNT });
    }
    this.wasKilledInTransit = this.ring.hasEntriesInTransit;
    if (this.wasKilledInTransit) this.reportLoss({ cause: "daemon-killed", count: UNKNOWN_COUNT });
    this.ring.hasEntriesInTransit = false;
  }

  /** Why the ring is not as configured. */
  get shortfall(): string | undefined {
    return this.#file.shortfall;
  }

  get isFileDeleted(): boolean {
    return this.#file.isDeleted;
  }

  restoreFile(): void {
    this.#file.restore();
  }

  append(entry: RawEntry): void {
    this.ring.append(entry);
    if (entry.priority > this.highestPriority) this.highestPriority = entry.priority;
  }

  commit(): void {
    this.ring.commit();
    if (this.#subscribers.size > 0) this.#loop.atEndOfTurn(this.notify);
  }

  reportLoss(loss: Loss): void {
    this.append(noticeEntry(loss, this.id, currentInstant()));
    this.commit();
  }

  beginTransit(): void {
    this.#transits++;
    this.ring.hasEntriesInTransit = true;
  }

  endTransit(): void {
    assert(this.#transits > 0, `a transit to ${this.name} ended twice`);
    this.#transits--;
    this.ring.hasEntriesInTransit = this.#transits > 0;
  }

  clear(): void {
    for (const listener of this.beforeClear) listener();
    this.ring.clear();
    this.commit();
  }

  /** Takes a step in each turn of the loop, so that intake goes on. It rejects with the buffer left as it was. */
  async resize(sizeBytes: number): Promise<void> {
    if (this.#isResizing) throw new SystemError(`resize ${this.name} twice at once`, -Errno.EBUSY);
    this.#isResizing = true;
    try {
      await this.#nextTurn();
      for (const _ of this.#file.resizeInSteps(sizeBytes)) await this.#nextTurn();
      this.ring = this.#file.ring;
      this.commit();
    } finally {
      this.#isResizing = false;
    }
  }

  /** Calls back at the end of each turn in which the buffer changed. Returns how to stop that. */
  subscribe(subscriber: () => void): () => void {
    this.#subscribers.add(subscriber);
    return () => void this.#subscribers.delete(subscriber);
  }

  /** A reader inside the daemon, from a sequence number on. */
  readFrom(position: number, gapCause?: () => Cause): RingReader {
    return new RingReader(position, this.id, currentInstant, gapCause);
  }

  #nextTurn(): Promise<void> {
    return this.#loop.track(new Promise<void>((resolve) => this.#loop.afterIntake(resolve)));
  }
}
