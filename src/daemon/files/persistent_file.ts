import { Step } from "../../model/entry_source.ts";
import { Priority } from "../../model/priority.ts";
import { boundedFormatter } from "../../print/bounded_formatter.ts";
import { createFormatter, type Formatter } from "../../print/formatter.ts";
import type { Disk } from "../../rotate/disk.ts";
import { RotatingFile } from "../../rotate/rotating_file.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { reloadTimeZone } from "../../sys/time_zone.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop, Timer } from "../loop/event_loop.ts";
import { type BackgroundDisk, describeFailure } from "./background_disk.ts";
import { Batch } from "./batch.ts";
import type { FileSource } from "./file_source.ts";
import type { FileSpec } from "./file_spec.ts";
import type { Positions } from "./positions.ts";
import type { Selection } from "./selection.ts";

/** The least time between two writes for E and F entries, so that a storm of errors is still batched. */
const URGENT_SPACING_MS = 50;
/** For E entries, that time doubles up to this while each write is soon followed by another. */
const MAX_ERROR_SPACING_MS = 1000;
/** Under steady input, formatting in each turn of the loop would cost more than the entries do. */
const FILL_SPACING_MS = 10;
const RETRY_MS = 1000;
/** How long the files may lag behind a change of the system's time zone. */
const ZONE_SPACING_MS = 1000;
/** A disk that has taken longer than this over a call is slow, and intake does not wait for it. */
const PROMPT_DISK_MS = 20;
/** A file with a long backlog lets intake have a turn this often. */
const SLICE_MS = 8;
/** What a slow filter has not got through by then is left to the next daemon. */
const STOP_FILTERING_MS = 2000;

export interface PersistentFileParts {
  command: FileSpec;
  sources: FileSource[];
  selection: Selection;
  positions: Pick<Positions, "of" | "save">;
  disk: Disk & Pick<BackgroundDisk, "waitedMs" | "status" | "truncate">;
  loop: Pick<EventLoop, "after" | "giveWayTo">;
  holdBytes: number;
  holdMs: number;
}

/** Keeps one file up to date: formats what its buffers gain, and decides when that is written. */
export class PersistentFile {
  readonly path: string;
  readonly #parts: PersistentFileParts;
  readonly #formatter: Formatter;
  readonly #batch: Batch;
  readonly #file: RotatingFile;
  /** The write in progress. Nothing else may touch the batch until it ends, so new entries wait in their rings. */
  #writing: Promise<void> | undefined;
  #timer: Timer | undefined;
  #timerDueMs = Infinity;
  /** When the batch is to be written. */
  #dueMs = Infinity;
  /** When to go on with entries that the last fill had no time for. */
  #resumeMs = Infinity;
  #lastFillMs = -Infinity;
  #zoneReadMs = -Infinity;
  #lastWriteMs = -Infinity;
  #errorSpacingMs = URGENT_SPACING_MS;
  #hasFailed = false;
  #isStopping = false;

  constructor(parts: PersistentFileParts) {
    const { command: { output, format }, sources, disk, holdBytes } = parts;
    this.path = output.path;
    this.#parts = parts;
    this.#formatter = boundedFormatter(createFormatter(format), output.rotateBytes);
    this.#batch = new Batch(sources, holdBytes);
    this.#file = new RotatingFile({ ...output, rotatesFirst: true }, disk);
    for (const source of sources) {
      source.buffer.subscribe(() => this.#onNewEntries());
      source.buffer.beforeClear.add(() => source.rescue(source.buffer.ring.nextSequence));
    }
    this.#savePositions();
    // The file appears at once, and a disk that cannot take it is reported before there is anything to lose.
    this.#startWriting(this.#file.open());
  }

  /** How long the disk has kept this file waiting on its present call. */
  get waitedMs(): number {
    return this.#parts.disk.waitedMs;
  }

  /** Makes the file again if it was moved away, and writes what is held back. */
  async reopen(): Promise<void> {
    while (this.#writing !== undefined) await this.#writing;
    if (this.#isStopping) return;
    this.#fill();
    this.#dueMs = 0;
    this.#startWriting(this.#file.open());
  }

  /** Writes everything, with one more try if the disk has been failing. */
  async stop(): Promise<void> {
    this.#isStopping = true;
    const deadlineMs = monotonicMs() + STOP_FILTERING_MS;
    while (this.#writing !== undefined) await this.#writing;
    do {
      this.#resumeMs = Infinity;
      this.#startWriting();
      while (this.#writing !== undefined) await this.#writing;
    } while (this.#resumeMs !== Infinity && !this.#hasFailed && monotonicMs() < deadlineMs);
    this.#setTimer(Infinity);
    this.#savePositions();
  }

  #onNewEntries(): void {
    if (this.#hasFailed) return;
    if (this.#writing === undefined) {
      const fillMs = this.#lastFillMs + FILL_SPACING_MS;
      if (monotonicMs() < fillMs && !this.#isBehind()) return this.#setTimer(Math.min(fillMs, this.#dueMs));
      if (this.#resumeMs === Infinity) this.#update();
    }
    if (this.#writing !== undefined || this.#resumeMs !== Infinity) this.#keepUp();
  }

  #update(): void {
    this.#fill();
    if (this.#isDue()) this.#startWriting();
    else this.#setTimer(Math.min(this.#dueMs, this.#resumeMs));
  }

  /** Copies what a flood could overwrite while the file is busy, and has intake wait briefly for a prompt disk. */
  #keepUp(): void {
    const { sources, loop } = this.#parts;
    for (const source of sources) source.rescue(source.buffer.ring.openSequence);
    const isOnlyWriting = this.#resumeMs === Infinity && this.waitedMs < PROMPT_DISK_MS;
    if (this.#writing !== undefined && isOnlyWriting && this.#isBehind()) loop.giveWayTo(this.#writing);
  }

  /** Whether a whole chunk has been sealed with entries that are not yet formatted. */
  #isBehind(): boolean {
    return this.#parts.sources.some(({ taken, buffer }) => taken < buffer.ring.openSequence);
  }

  /** Formats entries until there are no more, the batch is full, or intake is owed a turn. */
  #fill(): void {
    const { selection, holdMs } = this.#parts;
    const batch = this.#batch;
    const startMs = monotonicMs();
    let highest = 0;
    if (batch.isEmpty) this.#dueMs = Infinity;
    if (startMs - this.#zoneReadMs >= ZONE_SPACING_MS) {
      reloadTimeZone();
      this.#zoneReadMs = startMs;
    }
    if (this.#resumeMs <= startMs) this.#resumeMs = Infinity;
    while (!batch.isFull && this.#resumeMs === Infinity) {
      const step = selection.advance();
      if (step === Step.WAIT) break;
      if (step === Step.ENTRY) {
        this.#formatter.write(selection.entry, batch.text);
        batch.mark(selection.source);
        highest = Math.max(highest, selection.entry.priority);
        continue;
      }
      const nowMs = monotonicMs();
      if (selection.restUntilMs > nowMs || nowMs - startMs > SLICE_MS) {
        this.#resumeMs = Math.max(selection.restUntilMs, nowMs + 1);
      }
    }
    this.#lastFillMs = monotonicMs();
    if (batch.isEmpty) return this.#skipHidden();
    const spacingMs = highest > Priority.ERROR ? URGENT_SPACING_MS : this.#errorSpacingMs;
    const dueMs = highest >= Priority.ERROR ? this.#lastWriteMs + spacingMs : Infinity;
    this.#dueMs = Math.min(this.#dueMs, dueMs, this.#lastFillMs + holdMs);
  }

  /** Moves past entries that the filter hid. That is saved only if the next daemon could otherwise report them lost. */
  #skipHidden(): void {
    this.#batch.markWritten(0);
    if (this.#isAtRisk()) this.#savePositions();
  }

  /** Whether a kill could soon leave the next daemon unable to resume at the saved position. */
  #isAtRisk(): boolean {
    const { sources, positions } = this.#parts;
    return sources.some((source) => source.isAtRisk(positions.of(source.buffer) ?? source.written));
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
      const nowMs = monotonicMs();
      this.#errorSpacingMs = nowMs - this.#lastWriteMs < 2 * MAX_ERROR_SPACING_MS
        ? Math.min(2 * this.#errorSpacingMs, MAX_ERROR_SPACING_MS)
        : URGENT_SPACING_MS;
      this.#lastWriteMs = nowMs;
      while (!this.#batch.isEmpty) await this.#writeUpToRotation();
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
      this.#batch.markWritten(text.length);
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
    const wholeBytes = this.#batch.markWritten(addedBytes);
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
      for (const source of this.#parts.sources) source.failure = failure;
    }
    if (!this.#hasFailed) return this.#update();
    this.#dueMs = 0;
    this.#setTimer(monotonicMs() + RETRY_MS);
  }

  #savePositions(): void {
    this.#parts.positions.save(this.#parts.sources);
  }
}
