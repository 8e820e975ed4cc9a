import type { BackendReader } from "../../backends/backend.ts";
import { openReader } from "../../backends/readers.ts";
import type { Config } from "../../config/config.ts";
import { stampOf } from "../../model/timestamp.ts";
import { defaultOrder, distinctBuffers } from "../../query/buffers.ts";
import { monotonicMs } from "../../sys/clock.ts";
import type { Buffers } from "../buffers/buffers.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import type { Feature } from "../loop/feature.ts";
import { BackgroundDisk } from "./background_disk.ts";
import { type Allowance, FileSource } from "./file_source.ts";
import type { FileSpec } from "./file_spec.ts";
import { PersistentFile } from "./persistent_file.ts";
import { Positions } from "./positions.ts";
import { select } from "./selection.ts";

const DEFAULT_HOLD_BYTES = 64 * 1024;
const MAX_HOLD_BYTES = 1024 * 1024;
const MAX_RESCUED_BYTES = 4 * 1024 * 1024;
/** When the daemon stops, it leaves a file to the next one after this long on one call, or this long in all. */
const HUNG_CALL_MS = 3000;
const MAX_STOP_MS = 10_000;
const STOP_CHECK_MS = 100;

/** The files to keep, and the daemon's command-line options for them. */
export interface FileOptions {
  files: readonly FileSpec[];
  /** The most output that is held back. */
  holdBytes: number | undefined;
  /** The longest that output is held back. */
  holdMs: number | undefined;
}

interface FilesParts {
  config: Config;
  runtimeDir: string;
  loop: EventLoop;
  buffers: Buffers;
}

function buffersOf(buffers: Buffers, backend: BackendReader, { key, query, output }: FileSpec): LogBuffer[] {
  const names = distinctBuffers(backend, query.buffers);
  const off = names.filter((name) => buffers.get(name) === undefined);
  if (off.length > 0 && query.buffers !== "all") {
    warn(`${key}: ${output.path} gets nothing from ${off.join(", ")}, which this daemon does not collect`);
  }
  return names.flatMap((name) => buffers.get(name) ?? []);
}

function keep(
  parts: FilesParts,
  options: FileOptions,
  command: FileSpec,
  allowance: Allowance,
): PersistentFile[] {
  const { config, loop, runtimeDir } = parts;
  const { sortBy = "default" } = command.query;
  const backend = openReader(config);
  const buffers = buffersOf(parts.buffers, backend, command);
  if (buffers.length === 0) return [];
  const positions = new Positions(runtimeDir, command.output.path);
  const sources = buffers.map((buffer) =>
    new FileSource(buffer, positions.of(buffer) ?? buffer.ring.firstSequence, allowance)
  );
  const stamps = buffers.map(({ name }) => backend.stamps(name));
  const order = sortBy === "default" ? defaultOrder(config, stamps) : stampOf(sortBy);
  const holdBytes = Math.min(options.holdBytes ?? DEFAULT_HOLD_BYTES, MAX_HOLD_BYTES);
  const holdMs = options.holdMs ?? config.get("epoll_time_ms");
  const disk = new BackgroundDisk(loop);
  const selection = select(command, sources, order);
  return [new PersistentFile({ command, sources, selection, positions, disk, loop, holdBytes, holdMs })];
}

async function stopUnlessHung(file: PersistentFile): Promise<void> {
  const deadlineMs = monotonicMs() + MAX_STOP_MS;
  const { promise: hung, resolve } = Promise.withResolvers<void>();
  const watchdog = setInterval(() => {
    if (file.waitedMs < HUNG_CALL_MS && monotonicMs() < deadlineMs) return;
    warn(`the disk of ${file.path} is too slow; the next daemon will write what is left`);
    resolve();
  }, STOP_CHECK_MS);
  await Promise.race([file.stop(), hung]);
  clearInterval(watchdog);
}

export function startFiles(parts: FilesParts, options: FileOptions): Feature | undefined {
  const allowance = { bytes: MAX_RESCUED_BYTES };
  const files = options.files.flatMap((command) => keep(parts, options, command, allowance));
  if (files.length === 0) return undefined;
  return {
    reopen: (): void => files.forEach((file) => file.reopen()),
    stop: async (): Promise<void> => void await Promise.all(files.map(stopUnlessHung)),
  };
}
