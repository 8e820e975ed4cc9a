import type { Config } from "../config/config.ts";
import { type BufferName, isCoreBuffer } from "../model/buffer.ts";
import type { BackendReader } from "./backend.ts";
import { detectBackend } from "./detect.ts";
import { LoggerReader } from "./logger/reader.ts";
import { NULL_READER } from "./null.ts";
import { PipeReader } from "./pipe/reader.ts";
import { ZeroCopyReader } from "./zero_copy/reader.ts";

/** The reading side of the backend in force. The daemon keeps all but the core buffers on every backend. */
export function openReader(config: Config): BackendReader {
  const backend = detectBackend(config);
  const daemon = new PipeReader(config);
  if (backend === "pipe") return daemon;
  const core = backend === "null"
    ? NULL_READER
    : backend === "logger"
    ? new LoggerReader(config)
    : new ZeroCopyReader(config);
  const keeper = (buffer: BufferName): BackendReader => isCoreBuffer(buffer) ? core : daemon;
  return {
    alias: (buffer) => keeper(buffer).alias(buffer),
    stamps: (buffer) => keeper(buffer).stamps(buffer),
    open: (buffer, start) => keeper(buffer).open(buffer, start),
    clear: (buffer) => keeper(buffer).clear(buffer),
    usage: (buffer) => keeper(buffer).usage(buffer),
  };
}
