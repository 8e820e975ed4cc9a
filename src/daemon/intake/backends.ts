// On the logger and zero-copy backends entries do not pass through the daemon. Where its files, QoS or logd's
// readers need them, it copies them into its own buffers, so that those features know no backend.
import type { ResumableSource } from "../../backends/backend.ts";
import { devicePath } from "../../backends/logger/device.ts";
import { ResumedLoggerSource } from "../../backends/logger/resumed_source.ts";
import { openReader } from "../../backends/readers.ts";
import { RegionFile } from "../../backends/zero_copy/region_file.ts";
import { ResumedZeroCopySource } from "../../backends/zero_copy/resumed_source.ts";
import { CORE_BUFFERS, type CoreBufferName } from "../../model/buffer.ts";
import { Step } from "../../model/entry_source.ts";
import { DlogError, messageOf } from "../../model/errors.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { ESTIMATED_REAL, Stamp } from "../../model/timestamp.ts";
import { distinctBuffers } from "../../query/buffers.ts";
import { MergedEntries } from "../../query/merge.ts";
import { Ready } from "../../sys/poll.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import type { Core } from "../core.ts";
import { warn } from "../loop/diagnostics.ts";
import type { Timer } from "../loop/event_loop.ts";
import type { DaemonOptions, Feature, StartFeature } from "../loop/feature.ts";

const REOPEN_MS = 1000;
/** A batch fills at most this part of a ring, so that the ring's readers keep up with a long backlog. */
const BATCHES_PER_RING = 8;
const MAX_BATCH_BYTES = 256 * 1024;
/** More than an entry takes in a ring besides its text. */
const ENTRY_OVERHEAD_BYTES = 32;

interface Lane {
  readonly buffer: LogBuffer;
  readonly source: ResumableSource;
}

function* entriesOf(buffer: LogBuffer): Generator<RawEntry> {
  const reader = buffer.readFrom(buffer.ring.firstSequence);
  while (reader.next(buffer.ring)) yield reader.entry;
}

function resume({ config, backend }: Core, buffer: LogBuffer): ResumableSource {
  const { sourcePosition, firstSequence } = buffer.ring;
  if (backend === "logger") {
    return new ResumedLoggerSource(
      devicePath(config, buffer.name as CoreBufferName),
      buffer.id,
      sourcePosition,
    );
  }
  const history = { entries: entriesOf(buffer), isComplete: firstSequence === 0 };
  return new ResumedZeroCopySource(config, buffer.id, sourcePosition, history);
}

class Mirror implements Feature {
  readonly #core: Core;
  readonly #buffers: LogBuffer[];
  readonly #throttleMs: number;
  /** By buffer id. */
  readonly #lanes = new Map<number, Lane>();
  readonly #schedule = (): void => this.#core.loop.atEndOfTurn(this.#pump);
  #merged: MergedEntries | undefined;
  #timer: Timer | undefined;
  #isWatching = false;

  constructor(core: Core, names: readonly CoreBufferName[]) {
    this.#core = core;
    this.#buffers = names.map((name) => core.buffer(name));
    this.#throttleMs = core.backend === "logger" ? core.config.get("logger_dev_throttling") : 0;
    // The first batch waits for the loop, so that the features which start later miss none of it.
    this.#schedule();
  }

  stop(): void {
    // Nobody reads the rings between these batches.
    for (let batch = 0; batch < BATCHES_PER_RING / 2; batch++) this.#pump();
    this.#close();
  }

  readonly #pump = (): void => {
    this.#timer?.cancel();
    try {
      this.#copyBatch(this.#merged ??= this.#open());
    } catch (error) {
      if (!(error instanceof DlogError)) throw error;
      warn(`cannot follow the ${this.#core.backend} backend, and will keep trying: ${error.message}`);
      this.#close();
      this.#timer = this.#core.loop.after(REOPEN_MS, this.#schedule);
    }
  };

  #open(): MergedEntries {
    for (const buffer of this.#buffers) {
      this.#lanes.set(buffer.id, { buffer, source: resume(this.#core, buffer) });
    }
    const sources = [...this.#lanes.values()].map(({ source }) => source);
    return new MergedEntries(sources, this.#core.backend === "logger" ? Stamp.SENT_REAL : Stamp.SENT_MONO);
  }

  #copyBatch(merged: MergedEntries): void {
    const limitBytes = Math.min(
      MAX_BATCH_BYTES,
      ...this.#buffers.map(({ ring }) => ring.capacityBytes / BATCHES_PER_RING),
    );
    const changed = new Set<LogBuffer>();
    let batchBytes = 0;
    try {
      for (let step; batchBytes < limitBytes && (step = merged.advance()) !== Step.WAIT;) {
        if (step !== Step.ENTRY) continue;
        const { entry } = merged;
        changed.add(this.#append(entry));
        batchBytes += entry.tagLength + entry.messageLength + ENTRY_OVERHEAD_BYTES;
      }
      // With no entry on its way, a source's position is true even of a buffer that got none.
      for (const { buffer, source } of batchBytes < limitBytes ? this.#lanes.values() : []) {
        if (buffer.ring.sourcePosition !== source.position) changed.add(buffer);
        buffer.ring.sourcePosition = source.position;
      }
    } finally {
      for (const buffer of changed) buffer.commit();
    }
    if (batchBytes > 0) this.#core.loop.noteInput(batchBytes >= limitBytes);
    if (batchBytes >= limitBytes) this.#schedule();
    else this.#wait(batchBytes > 0 ? this.#throttleMs : 0);
  }

  #append(entry: RawEntry): LogBuffer {
    const { buffer, source } = this.#lanes.get(entry.buffer)!;
    // A file outlives this boot, so the estimate of the wall clock is kept as if it had been sent.
    if ((entry.stamps & ESTIMATED_REAL) !== 0) entry.stamps = Stamp.SENT_MONO | Stamp.SENT_REAL;
    buffer.append(entry);
    buffer.ring.sourcePosition = source.position;
    return buffer;
  }

  #wait(pauseMs: number): void {
    this.#watch(pauseMs === 0);
    const delayMs = pauseMs || Math.min(...[...this.#lanes.values()].map(({ source }) => source.retryMs));
    if (delayMs !== Infinity) this.#timer = this.#core.loop.after(delayMs, this.#schedule);
  }

  #watch(isWanted: boolean): void {
    if (isWanted === this.#isWatching) return;
    this.#isWatching = isWanted;
    for (const { source: { fd } } of this.#lanes.values()) {
      if (fd >= 0 && isWanted) this.#core.loop.watch(fd, Ready.READ, this.#schedule);
      else if (fd >= 0) this.#core.loop.unwatch(fd);
    }
  }

  #close(): void {
    this.#timer?.cancel();
    this.#watch(false);
    for (const { source } of this.#lanes.values()) source.close();
    this.#lanes.clear();
    this.#merged = undefined;
  }
}

/** Makes the region for the writers that may not. */
function prepareRegion({ config }: Core): void {
  try {
    RegionFile.require(config).close();
  } catch (error) {
    warn(messageOf(error));
  }
}

/** The core buffers that some feature reads, each storage once. */
function neededBuffers({ config, backend }: Core, { files }: DaemonOptions): CoreBufferName[] {
  const hasQos = backend === "logger" && config.get("qos_max_throughput_logs") !== undefined;
  const reader = openReader(config);
  const wanted = hasQos || config.get("handle_logd")
    ? distinctBuffers(reader, CORE_BUFFERS)
    : files.flatMap(({ query }) => distinctBuffers(reader, query.buffers));
  return CORE_BUFFERS.filter((name) => wanted.includes(name));
}

export const startMirror: StartFeature = (core, options) => {
  if (core.backend !== "logger" && core.backend !== "zero-copy") return undefined;
  if (core.backend === "zero-copy") prepareRegion(core);
  const names = neededBuffers(core, options);
  return names.length === 0 ? undefined : new Mirror(core, names);
};
