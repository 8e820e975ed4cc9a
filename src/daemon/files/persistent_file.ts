import { Step } from "../../model/entry_source.ts";
import { Priority } from "../../model/priority.ts";
import { createFormatter, type Formatter } from "../../print/formatter.ts";
import { MergedEntries } from "../../query/merge.ts";
import { RotatingFile } from "../../rotate/rotating_file.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { reloadTimeZone } from "../../sys/time_zone.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop, Timer } from "../loop/event_loop.ts";
import { type BackgroundDisk, describeFailure } from "./background_disk.ts";
import { Batch } from "./batch.ts";
import type { Lane } from "./file_source.ts";
import type { FileSpec } from "./file_spec.ts";
import type { Positions } from "./positions.ts";

/** The least time between two writes for E and F entries, so that a storm of errors is still batched. */
const URGENT_SPACING_MS = 50;
/** Under steady input, formatting in each turn of the loop would cost more than the entries do. */
const FILL_SPACING_MS = 10;
const RETRY_MS = 1000;
/** A disk that has taken longer than this over a call is slow, and intake does not wait for it. */
const PROMPT_DISK_MS = 20;

export interface PersistentFileParts {
  command: FileSpec;
  lanes: Lane[];
  /** The `Stamp` by which the lanes are merged. */
  order: number;
  positions: Positions;
  disk: BackgroundDisk;
  loop: Pick<EventLoop, "after" | "giveWayTo">;
  holdBytes: number;
  holdMs: number;
}

/** Keeps one file up to date: formats what its buffers gain, and decides when that is written. */
export class PersistentFile {
  readonly path: string;
  readonly #parts: PersistentFileParts;
  readonly #lanesByBuffer: Lane[] = [];
  readonly #entries: MergedEntries;
  readonly #formatter: Formatter;
  readonly #batch: Batch;
  readonly #file: RotatingFile;
  /** While it is set, the batch belongs to the writing, and new entries wait in their rings. */
  #writing: Promise<void> | undefined;
  #timer: Timer | undefined;
  #timerDueMs = Infinity;
  /** When the batch is to be written. */
  #dueMs = Infinity;
  #lastFillMs = -Infinity;
  #lastWriteMs = -Infinity;
  #hasFailed = false;
  #isStopping = false;

  constructor(parts: PersistentFileParts) {
    const { command: { output, format }, lanes, order, disk, holdBytes } = parts;
    this.path = output.path;
    this.#parts = parts;
    this.#entries = new MergedEntries(lanes, order);
    this.#formatter = createFormatter(format);
    this.#batch = new Batch(lanes, holdBytes);
    this.#file = new RotatingFile({ ...output, rotatesFirst: true }, disk);
    for (const lane of lanes) {
      this.#lanesByBuffer[lane.buffer.id] = lane;
      lane.buffer.subscribe(() => this.#onNewEntries());
      lane.buffer.beforeClear.add(() => lane.rescue(lane.buffer.ring.nextSequence));
    }
    this.#savePositions();
    // The file appears at once, and a disk that cannot take it is reported before there is anything to lose.
    this.#startWriting(this.#file.open());
  }

  /** How long the disk has kept this file waiting on its present call. */
  get waitedMs(): number {
    return this.#parts.disk.waitedMs;
  }

  /** Writes everything, with one more try if the disk has been failing. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    while (this.#writing !== undefined) await this.#writing;
    this.#startWriting();
    while (this.#writing !== undefined) await this.#writing;
    this.#savePositions();
  }

  #onNewEntries(): void {
    if (this.#hasFailed) return;
    if (this.#writing === undefined) {
      const fillMs = this.#lastFillMs + FILL_SPACING_MS;
      if (monotonicMs() < fillMs && !this.#isBehind()) return this.#setTimer(Math.min(fillMs, this.#dueMs));
      this.#update();
    }
    if (this.#writing !== undefined) this.#keepUp(this.#writing);
  }

  #update(): void {
    this.#fill();
    if (this.#isDue()) this.#startWriting();
    else this.#setTimer(this.#dueMs);
  }

  /** Keeps a flood from overtaking the file while the disk is at work. */
  #keepUp(writing: Promise<void>): void {
    const { lanes, loop } = this.#parts;
    for (const lane of lanes) lane.rescue(lane.buffer.ring.openSequence);
    if (this.#isBehind() && this.waitedMs < PROMPT_DISK_MS) loop.giveWayTo(writing);
  }

  #isBehind(): boolean {
    return this.#parts.lanes.some(({ taken, buffer }) => taken < buffer.ring.openSequence);
  }

  /** Formats entries until there are no more or the batch is full. */
  #fill(): void {
    const { command: { filter }, holdMs } = this.#parts;
    const batch = this.#batch;
    let isUrgent = false;
    if (batch.isEmpty) this.#dueMs = Infinity;
    for (let step; !batch.isFull && (step = this.#entries.advance()) !== Step.WAIT;) {
      if (step !== Step.ENTRY) continue;
      const { entry } = this.#entries;
      const lane = this.#lanesByBuffer[entry.buffer]!;
      lane.take();
      if (!filter.shows(entry)) continue;
      this.#formatter.write(entry, batch.text);
      batch.mark(lane);
      isUrgent ||= entry.priority >= Priority.ERROR;
    }
    this.#lastFillMs = monotonicMs();
    if (batch.isEmpty) return this.#passOver();
    const dueMs = isUrgent ? this.#lastWriteMs + URGENT_SPACING_MS : Infinity;
    this.#dueMs = Math.min(this.#dueMs, dueMs, this.#lastFillMs + holdMs);
  }

  /** Entries that the filter hides need saving only before the next daemon would take them for lost. */
  #passOver(): void {
    this.#batch.settle(0);
    if (this.#isAtRisk()) this.#savePositions();
  }

  /** Whether a kill could soon leave the next daemon unable to resume at the saved position. */
  #isAtRisk(): boolean {
    const { lanes, positions } = this.#parts;
    return lanes.some((lane) => lane.isAtRisk(positions.of(lane.buffer) ?? lane.written));
  }

  #isDue(): boolean {
    const batch = this.#batch;
    return !batch.isEmpty &&
      (this.#isStopping || batch.isFull || batch.text.length >= this.#parts.holdBytes ||
        this.#dueMs <= monotonicMs() || this.#isAtRisk());
  }

  #setTimer(dueMs: number): void {
    if (dueMs === this.#timerDueMs) return;
    this.#timer?.cancel();
    this.#timerDueMs = dueMs;
    if (dueMs === Infinity) return;
    this.#timer = this.#parts.loop.after(dueMs - monotonicMs(), () => {
      this.#timerDueMs = Infinity;
      this.#update();
    });
  }

  #startWriting(work: Promise<unknown> = this.#write()): void {
    this.#setTimer(Infinity);
    this.#writing = work.then(
      () => this.#endWriting(undefined),
      (error) => this.#endWriting(describeFailure(error)),
    );
  }

  async #write(): Promise<void> {
    this.#fill();
    while (this.#isDue()) {
      this.#lastWriteMs = monotonicMs();
      while (!this.#batch.isEmpty) await this.#writeUpToRotation();
      reloadTimeZone();
      this.#fill();
    }
  }

  /** Writes as much of the batch as the file has room for, and rotates it if it is then full. */
  async #writeUpToRotation(): Promise<void> {
    const file = this.#file;
    await file.open();
    const text = this.#batch.upTo(file.roomBytes);
    try {
      await file.append(text);
      this.#batch.settle(text.length);
    } catch (error) {
      await this.#keepWholeEntries(text.length);
      throw error;
    } finally {
      this.#savePositions();
    }
    await file.rotateIfFull();
  }

  /** After a write that failed partway: what is whole stays, and the torn entry is cut off, to be written again. */
  async #keepWholeEntries(triedBytes: number): Promise<void> {
    const { disk } = this.#parts;
    const beforeBytes = this.#file.sizeBytes;
    if (beforeBytes === undefined) return;
    const addedBytes = ((await disk.status(this.path))?.size ?? 0) - beforeBytes;
    // The whole text can be there if the error came from closing, and then it may not have reached the disk.
    if (addedBytes <= 0 || addedBytes >= triedBytes) return;
    const wholeBytes = this.#batch.settle(addedBytes);
    if (wholeBytes < addedBytes) await disk.truncate(this.path, beforeBytes + wholeBytes).catch(() => {});
  }

  #endWriting(failure: string | undefined): void {
    this.#writing = undefined;
    this.#hasFailed = failure !== undefined && !this.#batch.isEmpty;
    if (failure !== undefined) {
      warn(
        `cannot write ${this.path}: ${failure}; entries wait for as long as their buffer holds them`,
        this.path,
      );
      for (const lane of this.#parts.lanes) lane.failure = failure;
    }
    if (!this.#hasFailed) return this.#update();
    this.#dueMs = 0;
    this.#setTimer(monotonicMs() + RETRY_MS);
  }

  #savePositions(): void {
    this.#parts.positions.save(this.#parts.lanes);
  }
}
