// What the store has not accepted yet: first the earlier boots, then this one. Nothing is copied: a batch is read
// from the rings, or from the boots' files where the rings no longer have it.
import type { Place, PlacedSource } from "../../backends/backend.ts";
import { loadBoot } from "../../backends/boots/folder.ts";
import { findBoots, type ListedBoot } from "../../backends/boots/list.ts";
import type { SavedBoot } from "../../backends/boots/saved_boot.ts";
import { PipeSource } from "../../backends/pipe/source.ts";
import { openPlaced, placeKind } from "../../backends/placed.ts";
import { openReader } from "../../backends/readers.ts";
import { currentBootId } from "../../config/boot_id.ts";
import type { Config } from "../../config/config.ts";
import type { BufferName } from "../../model/buffer.ts";
import { Step } from "../../model/entry_source.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { distinctBuffers, forEachBuffer } from "../../query/buffers.ts";
import { startWait } from "../../libdlogutil/shared_wait.ts";
import { poll, Ready } from "../../sys/poll.ts";
import type { Batch } from "./batch.ts";
import type { Progress } from "./progress.ts";
import type { Settings } from "./settings.ts";
import { BootTimes } from "./true_time.ts";

/** A place for each buffer, as a batch that is being filled moves them on. */
type Places = Map<string, Place>;

function hasReached([ringId, sequence = 0]: Place, [goalRingId, goal = 0]: Place): boolean {
  return ringId === goalRingId && sequence >= goal;
}

export class Backlog {
  readonly bootId: string;
  readonly #config: Config;
  readonly #buffers: Settings["buffers"];
  /** Kept from batch to batch while it is being read. */
  #loaded: { id: string; boot: SavedBoot } | undefined;
  /** Whether the last batch took entries from `#loaded`. */
  #usedDisk = false;
  #busiest: BufferName | undefined;

  constructor(config: Config, buffers: Settings["buffers"]) {
    this.bootId = currentBootId(config) ?? "";
    this.#config = config;
    this.#buffers = buffers;
  }

  /** Fills a batch with what follows `from`. Returns the progress after it, and whether more is stored. */
  fill(batch: Batch, from: Progress | undefined, nowMs: number): { progress: Progress; hasMore: boolean } {
    if (!this.#usedDisk) this.#loaded = undefined;
    this.#usedDisk = false;
    if (from?.bootId !== this.bootId) {
      return { progress: this.#fillEarlier(batch, from, nowMs), hasMore: true };
    }
    const places: Places = new Map(from.position);
    const times = BootTimes.ofThisBoot(nowMs);
    // The buffer that filled the last batch waits for the next round, so that a flood cannot starve the others.
    const deferred: BufferName[] = [];
    const take = (buffer: BufferName): void => {
      if (batch.isFull) return;
      batch.enter(this.bootId, buffer, times);
      this.#fillOverwritten(batch, buffer, places);
      if (!batch.isFull) this.#fillLive(batch, buffer, places);
      if (batch.isFull) this.#busiest = buffer;
    };
    const busiest = this.#busiest;
    this.#busiest = undefined;
    this.#forEachBuffer((buffer) => buffer === busiest ? deferred.push(buffer) : take(buffer));
    deferred.forEach(take);
    return { progress: { bootId: this.bootId, position: places }, hasMore: batch.isFull };
  }

  /** Resolves when an entry follows `from`. On the pipe and logger backends it needs no timer. */
  async untilEntry({ position }: Progress): Promise<void> {
    this.#loaded = undefined;
    const sources: PlacedSource[] = [];
    try {
      this.#forEachBuffer((buffer) => sources.push(this.#open(buffer, position.get(this.#keyOf(buffer)))));
      for (;;) {
        const steps = sources.map((source) => source.advance());
        if (steps.includes(Step.ENTRY)) return;
        if (steps.some((step) => step !== Step.WAIT)) continue;
        const retryMs = Math.min(...sources.map(({ retryMs }) => retryMs));
        await startWait(sources.map(({ fd }) => [fd, Ready.READ]), retryMs).ended;
      }
    } finally {
      for (const source of sources) source.close();
    }
  }

  #fillEarlier(batch: Batch, from: Progress | undefined, nowMs: number): Progress {
    const boots = findBoots(this.#config).filter(({ isRunning }) => !isRunning);
    const index = boots.findIndex(({ id }) => id === from?.bootId);
    const next: Progress = { bootId: boots[index + 1]?.id ?? this.bootId, position: new Map() };
    const listed = boots[index];
    if (from === undefined) return next;
    if (listed === undefined) {
      batch.enter(from.bootId, undefined, BootTimes.ofThisBoot(nowMs));
      batch.addLoss({ cause: "upload-boot-gone", count: UNKNOWN_COUNT }, `${from.bootId}-gone`);
      return next;
    }
    const boot = this.#load(listed);
    const places: Places = new Map(from.position);
    const times = BootTimes.ofEarlierBoot(boot, nowMs);
    const wanted = distinctBuffers(openReader(this.#config), this.#buffers);
    const buffers = boot.buffers.filter((buffer) => this.#buffers === "all" || wanted.includes(buffer));
    for (const buffer of buffers) {
      batch.enter(from.bootId, buffer, times);
      this.#fillSaved(batch, boot, buffer, places);
      if (batch.isFull) return { bootId: from.bootId, position: places };
    }
    const last = buffers.at(-1);
    for (const notice of last === undefined ? [] : boot.endNotices(last, true)) batch.add(notice, 0, 0);
    return next;
  }

  /** It stops where the ring itself goes on, if that is given. */
  #fillSaved(batch: Batch, boot: SavedBoot, buffer: BufferName, places: Places, live: Place = []): void {
    const key = `${buffer}.pipe`;
    const source = boot.open(buffer, places.get(key) ?? [boot.open(buffer).ringId, 0]);
    while (!batch.isFull && !hasReached(source.place, live) && source.advance() === Step.ENTRY) {
      batch.add(source.entry, source.ringId, source.sequence);
      this.#usedDisk = true;
    }
    if (!source.isEmpty) places.set(key, source.place);
  }

  /** Takes from this boot's files what the ring has lost. What they lack too, the ring's reader then counts. */
  #fillOverwritten(batch: Batch, buffer: BufferName, places: Places): void {
    const key = this.#keyOf(buffer);
    if (!key.endsWith(".pipe")) return;
    const source = this.#open(buffer, undefined);
    const oldest = source.place(true);
    source.close();
    if (!places.has(key)) places.set(key, [oldest[0] ?? 0, 0]);
    const isBehind = (): boolean => !hasReached(places.get(key) ?? [], oldest);
    if (!isBehind()) return;
    const listed = findBoots(this.#config).find(({ isRunning }) => isRunning);
    if (listed === undefined) return;
    const catchUp = (): void => {
      const boot = this.#load(listed);
      if (boot.ringEnds.has(places.get(key)?.[0] ?? 0)) {
        this.#fillSaved(batch, boot, buffer, places, oldest);
      }
    };
    if (this.#loaded?.id === listed.id) catchUp();
    if (batch.isFull || !isBehind()) return;
    // The files have grown since they were read.
    this.#loaded = undefined;
    catchUp();
  }

  #fillLive(batch: Batch, buffer: BufferName, places: Places): void {
    const key = this.#keyOf(buffer);
    const source = this.#open(buffer, places.get(key));
    try {
      for (
        let step = source.advance();
        step !== Step.CAUGHT_UP && step !== Step.END;
        step = source.advance()
      ) {
        if (step === Step.WAIT) poll([[source.fd, Ready.READ]], source.retryMs);
        if (step === Step.ENTRY) batch.add(source.entry, source.ringId, source.sequence);
        if (batch.isFull) break;
      }
      places.set(key, source.place(true));
    } finally {
      source.close();
    }
  }

  #load({ id, paths }: ListedBoot): SavedBoot {
    if (this.#loaded?.id !== id) this.#loaded = { id, boot: loadBoot(paths).boot };
    return this.#loaded.boot;
  }

  #forEachBuffer(act: (buffer: BufferName) => void): void {
    forEachBuffer(openReader(this.#config), this.#buffers, act);
  }

  /** To keep boots, the daemon copies every backend's entries into its rings. Reading those gives the same numbers. */
  #keyOf(buffer: BufferName): string {
    return `${buffer}.${this.#config.get("keep_boots") > 0 ? "pipe" : placeKind(this.#config, buffer)}`;
  }

  #open(buffer: BufferName, place: Place | undefined): PlacedSource {
    return this.#keyOf(buffer).endsWith(".pipe")
      ? new PipeSource(this.#config, buffer, place ?? "oldest")
      : openPlaced(this.#config, buffer, place);
  }
}
