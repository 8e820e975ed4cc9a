// On the logger and zero-copy backends entries do not pass through the daemon. Where its files, QoS or logd's
// readers need them, it copies them into its own buffers, so that those features know no backend.
import type { ResumableSource } from "../../backends/backend.ts";
import { detectBackend } from "../../backends/detect.ts";
import { devicePath } from "../../backends/logger/device.ts";
import { ResumedLoggerSource } from "../../backends/logger/resumed_source.ts";
import { openReader } from "../../backends/readers.ts";
import { RegionFile } from "../../backends/zero_copy/region_file.ts";
import { ResumedZeroCopySource } from "../../backends/zero_copy/resumed_source.ts";
import type { Config } from "../../config/config.ts";
import type { BackendName } from "../../config/keys.ts";
import { CORE_BUFFERS, type CoreBufferName } from "../../model/buffer.ts";
import { Step } from "../../model/entry_source.ts";
import { DlogError, messageOf } from "../../model/errors.ts";
import { assert } from "../../model/invariant.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { ABSENT, RawEntry } from "../../model/raw_entry.ts";
import { ESTIMATED_MONO, ESTIMATED_REAL, Stamp } from "../../model/timestamp.ts";
import { distinctBuffers } from "../../query/buffers.ts";
import { MergedEntries } from "../../query/merge.ts";
import type { Query } from "../../query/query.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { Ready } from "../../sys/poll.ts";
import type { Buffers } from "../buffers/buffers.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop, Timer } from "../loop/event_loop.ts";
import type { Feature } from "../loop/feature.ts";

const REOPEN_MS = 1000;
const MAX_STOP_MS = 3000;
/** A batch fills at most this part of a ring, so that the ring's readers keep up with a long backlog. */
const BATCHES_PER_RING = 8;
const MAX_BATCH_BYTES = 256 * 1024;
/** More than an entry takes in a ring besides its text. */
const ENTRY_OVERHEAD_BYTES = 32;

interface CopyParts {
  config: Config;
  loop: EventLoop;
  buffers: Buffers;
}

interface Copy {
  readonly buffer: LogBuffer;
  readonly source: ResumableSource;
  /** The header of the last entry that came from the backend. */
  readonly last: RawEntry;
}

function* entriesOf(buffer: LogBuffer): Generator<RawEntry> {
  const reader = buffer.readFrom(buffer.ring.firstSequence);
  while (reader.next(buffer.ring)) yield reader.entry;
}

function lastOf(buffer: LogBuffer): RawEntry {
  const { firstSequence, nextSequence } = buffer.ring;
  const reader = buffer.readFrom(Math.max(firstSequence, nextSequence - 1));
  const last = new RawEntry();
  if (reader.next(buffer.ring) && reader.entry.pid !== ABSENT) last.copyHeader(reader.entry);
  return last;
}

/** Estimates of the uptime jitter, and jump when the clock is set, but the order of the entries is certain. */
function keepAfter(last: RawEntry, entry: RawEntry): void {
  if ((entry.sentMonoSec - last.sentMonoSec || entry.sentMonoNsec - last.sentMonoNsec) < 0) {
    entry.sentMonoSec = last.sentMonoSec;
    entry.sentMonoNsec = last.sentMonoNsec;
  }
  last.copyHeader(entry);
}

function resume(config: Config, buffer: LogBuffer): ResumableSource {
  const { sourcePosition, firstSequence, nextSequence } = buffer.ring;
  if (detectBackend(config) === "logger") {
    return new ResumedLoggerSource(
      devicePath(config, buffer.name as CoreBufferName),
      buffer.id,
      sourcePosition,
    );
  }
  // Only clearing empties a ring, and then the region shows nothing from before either.
  const isComplete = firstSequence === 0 || firstSequence === nextSequence;
  const history = { entries: entriesOf(buffer), isComplete };
  return new ResumedZeroCopySource(config, buffer.id, sourcePosition, history);
}

class BackendCopy implements Feature {
  readonly #config: Config;
  readonly #backend: BackendName;
  readonly #loop: EventLoop;
  readonly #buffers: LogBuffer[];
  readonly #throttleMs: number;
  /** By buffer id. */
  readonly #copies = new Map<number, Copy>();
  readonly #schedule = (): void => this.#loop.atEndOfTurn(this.#pump);
  #merged: MergedEntries | undefined;
  #timer: Timer | undefined;
  #isWatching = false;
  #isBacklogged = false;
  #isClearing = false;

  constructor(config: Config, loop: EventLoop, buffers: LogBuffer[]) {
    this.#config = config;
    this.#backend = detectBackend(config);
    this.#loop = loop;
    this.#buffers = buffers;
    // The devices are read together, to keep their entries in order, so the shortest wait holds for all.
    const waitsMs = CORE_BUFFERS.filter((core) => buffers.some(({ name }) => name === core))
      .map((name) => config.get(`logger_dev_throttling_${name}`) ?? config.get("logger_dev_throttling"));
    this.#throttleMs = this.#backend === "logger" ? Math.min(...waitsMs) : 0;
    // What is still in the backend would otherwise come into the copy after it was cleared.
    for (const buffer of buffers) {
      buffer.beforeClear.add(() => this.#isClearing ? undefined : this.#catchUp());
    }
    // The first batch waits for the loop, so that the features which start later miss none of it.
    this.#schedule();
  }

  /** After a shutdown the backend's entries are gone, so a backlog is copied at a pace that the disk can follow. */
  async stop(): Promise<void> {
    const deadlineMs = monotonicMs() + MAX_STOP_MS;
    this.#catchUp();
    while (this.#isBacklogged && this.#config.get("keep_boots") > 0) {
      if (monotonicMs() > deadlineMs) {
        // They are not lost if this is only a restart, but the daemon cannot tell.
        for (const buffer of this.#buffers) {
          buffer.reportLoss({ cause: "stopped-behind", count: UNKNOWN_COUNT });
        }
        break;
      }
      for (const buffer of this.#buffers) buffer.notify();
      await new Promise((resolve) => setTimeout(resolve, 1));
      this.#pump();
    }
    this.#close();
  }

  /** Files do not read the rings between these batches, so together they may fill only half a ring. */
  #catchUp(): void {
    for (let batch = 0; batch < BATCHES_PER_RING / 2; batch++) this.#pump();
  }

  readonly #pump = (): void => {
    this.#timer?.cancel();
    try {
      this.#merged ??= this.#open();
      this.#copyBatch(this.#merged);
    } catch (error) {
      if (!(error instanceof DlogError)) throw error;
      warn(`cannot follow the ${this.#backend} backend, and will keep trying: ${error.message}`);
      this.#close();
      this.#timer = this.#loop.after(REOPEN_MS, this.#schedule);
    }
  };

  #open(): MergedEntries {
    for (const buffer of this.#buffers) {
      const source = resume(this.#config, buffer);
      this.#copies.set(buffer.id, { buffer, source, last: lastOf(buffer) });
      // logdr would go on serving what was cleared while no daemon ran.
      if (source.wasCleared && this.#config.get("handle_logd")) this.#clear(buffer);
    }
    const sources = [...this.#copies.values()].map(({ source }) => source);
    return new MergedEntries(sources, this.#backend === "logger" ? Stamp.SENT_REAL : Stamp.SENT_MONO);
  }

  /** Without catching up first, since what the backend has now came after the clearing. */
  #clear(buffer: LogBuffer): void {
    this.#isClearing = true;
    buffer.clear();
    this.#isClearing = false;
  }

  #copyBatch(merged: MergedEntries): void {
    const limitBytes = Math.min(
      MAX_BATCH_BYTES,
      ...this.#buffers.map(({ ring }) => ring.capacityBytes / BATCHES_PER_RING),
    );
    const changed = new Set<LogBuffer>();
    let batchBytes = 0;
    try {
      while (batchBytes < limitBytes) {
        const step = merged.advance();
        if (step === Step.WAIT) break;
        if (step !== Step.ENTRY) continue;
        const { entry } = merged;
        changed.add(this.#append(entry));
        batchBytes += entry.tagLength + entry.messageLength + ENTRY_OVERHEAD_BYTES;
      }
      // Once the merge holds no entry back, each source's position can be saved, also where its buffer got nothing.
      for (const { buffer, source } of batchBytes < limitBytes ? this.#copies.values() : []) {
        if (buffer.ring.sourcePosition !== source.position) changed.add(buffer);
        buffer.ring.sourcePosition = source.position;
      }
    } finally {
      for (const buffer of changed) buffer.commit();
    }
    if (batchBytes > 0) this.#loop.sawInput(batchBytes >= limitBytes);
    this.#isBacklogged = batchBytes >= limitBytes;
    if (this.#isBacklogged) this.#schedule();
    else this.#wait(batchBytes > 0 ? this.#throttleMs : 0);
  }

  #append(entry: RawEntry): LogBuffer {
    const copy = this.#copies.get(entry.buffer);
    assert(copy !== undefined, `buffer ${entry.buffer} is not being copied`);
    const { buffer, source, last } = copy;
    if ((entry.stamps & ESTIMATED_MONO) !== 0) keepAfter(last, entry);
    // A file outlives this boot, so the estimate of the other clock is kept as if it had been sent.
    if ((entry.stamps & (ESTIMATED_REAL | ESTIMATED_MONO)) !== 0) {
      entry.stamps = Stamp.SENT_MONO | Stamp.SENT_REAL;
    }
    buffer.append(entry);
    buffer.ring.sourcePosition = source.position;
    return buffer;
  }

  #wait(pauseMs: number): void {
    this.#watch(pauseMs === 0);
    const delayMs = pauseMs || Math.min(...[...this.#copies.values()].map(({ source }) => source.retryMs));
    if (delayMs !== Infinity) this.#timer = this.#loop.after(delayMs, this.#schedule);
  }

  #watch(isWanted: boolean): void {
    if (isWanted === this.#isWatching) return;
    this.#isWatching = isWanted;
    for (const { source: { fd } } of this.#copies.values()) {
      if (fd >= 0 && isWanted) this.#loop.watch(fd, Ready.READ, this.#schedule);
      else if (fd >= 0) this.#loop.unwatch(fd);
    }
  }

  #close(): void {
    this.#timer?.cancel();
    this.#watch(false);
    for (const { source } of this.#copies.values()) source.close();
    this.#copies.clear();
    this.#isBacklogged = false;
    this.#merged = undefined;
  }
}

/** Makes the region for the writers that may not. */
function prepareRegion(config: Config): void {
  try {
    RegionFile.require(config).close();
  } catch (error) {
    warn(messageOf(error));
  }
}

/** The core buffers that some feature reads, each storage once. */
function neededBuffers(config: Config, fileQueries: readonly Query[]): CoreBufferName[] {
  const hasQos = detectBackend(config) === "logger" &&
    (config.get("qos_max_throughput_logs") ?? config.get("qos_max_throughput_bytes")) !== undefined;
  const reader = openReader(config);
  const wanted = hasQos || config.get("handle_logd") || config.get("keep_boots") > 0
    ? distinctBuffers(reader, CORE_BUFFERS)
    : fileQueries.flatMap((query) => distinctBuffers(reader, query.buffers));
  return CORE_BUFFERS.filter((name) => wanted.includes(name));
}

export function startBackendCopy(
  { config, loop, buffers }: CopyParts,
  fileQueries: readonly Query[],
): Feature | undefined {
  const backend = detectBackend(config);
  if (backend !== "logger" && backend !== "zero-copy") return undefined;
  if (backend === "zero-copy") prepareRegion(config);
  const needed = neededBuffers(config, fileQueries).map((name) => buffers.open(name));
  return needed.length === 0 ? undefined : new BackendCopy(config, loop, needed);
}
