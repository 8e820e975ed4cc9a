import type { Config } from "../config/config.ts";
import { type BufferName, isCoreBuffer } from "../model/buffer.ts";
import { DlogError } from "../model/errors.ts";
import type { BackendReader } from "./backend.ts";
import { detectBackend } from "./detect.ts";
import { LoggerReader } from "./logger/reader.ts";
import { NULL_READER } from "./null.ts";
import { PipeReader } from "./pipe/reader.ts";
import { ZeroCopyReader } from "./zero_copy/reader.ts";

/** The core buffers of a backend that keeps its own. */
export function openCoreReader(config: Config): BackendReader {
  const backend = detectBackend(config);
  if (backend === "null") return NULL_READER;
  return backend === "logger" ? new LoggerReader(config) : new ZeroCopyReader(config);
}

/** logdr serves the daemon's copy of a buffer. The backend is to be cleared even where no daemon answers. */
function clearCopy(daemon: PipeReader, buffer: BufferName): void {
  try {
    daemon.clear(buffer);
  } catch (error) {
    if (!(error instanceof DlogError)) throw error;
  }
}

/** The reading side of the backend in force. The daemon keeps all but the core buffers on every backend. */
export function openReader(config: Config): BackendReader {
  const backend = detectBackend(config);
  const daemon = new PipeReader(config);
  if (backend === "pipe") return daemon;
  const core = openCoreReader(config);
  const keeper = (buffer: BufferName): BackendReader => isCoreBuffer(buffer) ? core : daemon;
  return {
    alias: (buffer) => keeper(buffer).alias(buffer),
    stamps: (buffer) => keeper(buffer).stamps(buffer),
    open: (buffer, start) => keeper(buffer).open(buffer, start),
    clear(buffer): void {
      if (isCoreBuffer(buffer) && config.get("handle_logd")) clearCopy(daemon, core.alias(buffer));
      keeper(buffer).clear(buffer);
    },
    usage: (buffer) => keeper(buffer).usage(buffer),
  };
}
