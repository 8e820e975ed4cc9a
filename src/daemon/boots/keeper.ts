import { Priority } from "../../model/priority.ts";
import { monotonicMs } from "../../sys/clock.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import { describeFailure } from "../files/background_disk.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop, Timer } from "../loop/event_loop.ts";
import type { Feature } from "../loop/feature.ts";
import type { Access } from "./access.ts";
import type { Archive } from "./archive.ts";
import { Series } from "./series.ts";

/** How long an entry may wait for a sync. With the time that intake and the disk take, it makes ten seconds. */
const HOLD_MS = 9000;
/** The least time from one sync to the next for an E entry, and for an F entry. Each sync costs a page of flash. */
const ERROR_SPACING_MS = 800;
const FATAL_SPACING_MS = 100;
const MAX_EARLY_MS = 300;
/** So much is written without waiting, so that a flood needs little memory. */
const FULL_BYTES = 256 * 1024;
/** Beyond this, entries wait in their rings. */
const MAX_PENDING_BYTES = 4 * 1024 * 1024;
/** How often a write first checks that its file is still there. */
const FILE_CHECK_MS = 5000;
const MIN_RETRY_MS = 1000;
const MAX_RETRY_MS = 8000;
const MAX_STOP_MS = 5000;

export interface KeeperParts {
  archive: Archive;
  bootId: string;
  /** Those to keep. */
  buffers: readonly LogBuffer[];
  accessTo(buffer: LogBuffer): Access;
  /** Done before this boot's first write, and tried again for as long as the disk fails. */
  fileEarlierBoot(): Promise<void>;
  loop: Pick<EventLoop, "after" | "afterIntake" | "track">;
}

/** Keeps this boot's files up to date: collects what the buffers gain, and decides when that is written and synced. */
export class BootKeeper implements Feature {
  readonly #parts: KeeperParts;
  /** Unknown until the folder has been read. */
  #series: Series[] | undefined;
  #hasFiledEarlierBoot = false;
  #writing: Promise<void> | undefined;
  #timer: Timer | undefined;
  #timerDueMs = Infinity;
  #dueMs = Infinity;
  #lastWriteMs = -Infinity;
  #lastCheckMs = -Infinity;
  #lastBatchMs = -Infinity;
  /** 0 while the disk works. */
  #retryMs = 0;
  #isStopping = false;

  constructor(parts: KeeperParts) {
    this.#parts = parts;
    for (const buffer of parts.buffers) {
      buffer.subscribe(() => this.#onNewEntries());
      buffer.beforeClear.add(() => this.#collect("all"));
    }
    // By then the sockets exist, whose permissions the files take.
    parts.loop.afterIntake(() => this.#startWriting());
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    const { promise: timeout, resolve } = Promise.withResolvers<string>();
    const timer = setTimeout(resolve, MAX_STOP_MS, "the disk is too slow");
    const failure = await Promise.race([this.#finish().catch(describeFailure), timeout]);
    clearTimeout(timer);
    if (failure !== undefined) warn(`${this.#parts.archive.folder} lacks the last entries: ${failure}`);
  }

  async #finish(): Promise<undefined> {
    await this.#writing;
    do await this.#write(); while (this.#series?.some(({ isBehind }) => isBehind));
    for (const series of this.#series ?? []) {
      series.markEnd();
      await series.write();
      await series.close();
    }
  }

  #onNewEntries(): void {
    this.#collect("sealed");
    if (this.#retryMs > 0) return;
    const priority = Math.max(...this.#parts.buffers.map(({ highestPriority }) => highestPriority));
    const pendingBytes = this.#series?.reduce((sum, { pendingBytes }) => sum + pendingBytes, 0) ?? 0;
    if (pendingBytes === 0 && !this.#series?.some(({ isBehind }) => isBehind)) return;
    const spacingMs = pendingBytes >= FULL_BYTES
      ? 0
      : priority >= Priority.FATAL
      ? FATAL_SPACING_MS
      : priority >= Priority.ERROR
      ? ERROR_SPACING_MS
      : Infinity;
    const nowMs = monotonicMs();
    this.#dueMs = Math.min(this.#dueMs, nowMs + HOLD_MS, this.#lastWriteMs + spacingMs);
    // If the next batch is likely to come too late, writing with this one saves a wake-up.
    if (nowMs + Math.min(nowMs - this.#lastBatchMs, MAX_EARLY_MS) >= this.#dueMs) this.#dueMs = 0;
    this.#lastBatchMs = nowMs;
    this.#schedule();
  }

  #collect(extent: "sealed" | "all"): void {
    for (const series of this.#series ?? []) {
      series.collect(extent, MAX_PENDING_BYTES / (this.#series?.length ?? 1));
    }
  }

  #schedule(): void {
    if (this.#writing !== undefined || this.#isStopping || this.#dueMs === this.#timerDueMs) return;
    const { loop } = this.#parts;
    if (this.#dueMs <= monotonicMs()) return this.#startWriting();
    this.#timer?.cancel();
    this.#timerDueMs = this.#dueMs;
    // What writers have sent meanwhile goes into the same write.
    this.#timer = loop.after(this.#dueMs - monotonicMs(), () => loop.afterIntake(() => this.#startWriting()));
  }

  #startWriting(): void {
    if (this.#writing !== undefined || this.#isStopping) return;
    this.#timer?.cancel();
    this.#timerDueMs = Infinity;
    this.#writing = this.#parts.loop.track(this.#write()).then(
      () => this.#endWriting(undefined),
      (error) => this.#endWriting(describeFailure(error)),
    );
  }

  async #write(): Promise<void> {
    this.#series ??= await this.#resume();
    if (!this.#hasFiledEarlierBoot) this.#hasFiledEarlierBoot = await this.#fileEarlierBoot() === undefined;
    if (this.#isStopping || monotonicMs() > this.#lastCheckMs + FILE_CHECK_MS) {
      for (const series of this.#series) await series.checkFile();
      this.#lastCheckMs = monotonicMs();
    }
    this.#dueMs = Infinity;
    this.#lastWriteMs = monotonicMs();
    for (const buffer of this.#parts.buffers) buffer.highestPriority = 0;
    this.#collect("all");
    // Entries that found no room are not left to wait for another error.
    if (this.#series.some(({ isBehind }) => isBehind)) this.#dueMs = 0;
    for (const series of this.#series) await series.write();
    // The disk works, so if this fails again it has a cause of its own, which must not cost this boot.
    const failure = this.#hasFiledEarlierBoot ? undefined : await this.#fileEarlierBoot();
    if (failure !== undefined) {
      warn(`cannot add to the last boot in ${this.#parts.archive.folder}: ${failure}`);
    }
    this.#hasFiledEarlierBoot = true;
  }

  #fileEarlierBoot(): Promise<string | undefined> {
    return this.#parts.fileEarlierBoot().then(() => undefined, describeFailure);
  }

  #endWriting(failure: string | undefined): void {
    const { folder } = this.#parts.archive;
    this.#writing = undefined;
    this.#retryMs = failure === undefined
      ? 0
      : Math.min(Math.max(2 * this.#retryMs, MIN_RETRY_MS), MAX_RETRY_MS);
    if (failure !== undefined) {
      warn(
        `cannot keep this boot in ${folder}: ${failure}; entries wait for as long as their buffer holds them`,
        folder,
      );
      this.#dueMs = monotonicMs() + this.#retryMs;
    }
    this.#onNewEntries();
    this.#schedule();
  }

  /** Goes on where the files of this boot end, which an earlier daemon may have written. */
  async #resume(): Promise<Series[]> {
    const { archive, bootId, buffers, accessTo } = this.#parts;
    const ends = new Map<number, number>();
    const parts = (await archive.list().catch(() => [])).filter((part) => part.bootId === bootId);
    for (const part of parts.reverse()) {
      if (buffers.every(({ ring }) => ring.nextSequence === 0 || ends.has(ring.id))) break;
      for (const [ringId, end] of (await archive.load([part])).ringEnds) {
        ends.set(ringId, ends.get(ringId) ?? end);
      }
    }
    const rings = buffers.map((buffer) => ({
      buffer,
      access: accessTo(buffer),
      position: ends.get(buffer.ring.id) ?? 0,
    }));
    return Series.byAccess(archive, bootId, rings);
  }
}
