import type { Config } from "../config/config.ts";
import type { CoreBufferName } from "../model/buffer.ts";
import type { DlogError } from "../model/errors.ts";
import type { EntryWriter, WriterOptions } from "./backend.ts";
import { detectBackend } from "./detect.ts";
import { deviceError, devicePath } from "./logger/device.ts";
import { LoggerWriter } from "./logger/writer.ts";
import { NULL_WRITER } from "./null.ts";
import { daemonError } from "./pipe/control.ts";
import { writeSocketPath } from "./pipe/socket_paths.ts";
import { PipeWriter } from "./pipe/writer.ts";
import { regionError, regionPath } from "./zero_copy/region_file.ts";
import { ZeroCopyWriter } from "./zero_copy/writer.ts";

/** A writer on the backend in force. It connects at its first write. */
export function openWriter(config: Config, buffer: CoreBufferName, options: WriterOptions): EntryWriter {
  switch (detectBackend(config)) {
    case "pipe":
      return new PipeWriter(config, buffer, options);
    case "logger":
      return new LoggerWriter(config, buffer);
    case "zero-copy":
      return new ZeroCopyWriter(config, buffer, options);
    case "null":
      return NULL_WRITER;
  }
}

/** Puts the negative errno of a failed write into words, with the remedy. */
export function writeError(config: Config, buffer: CoreBufferName, errno: number): DlogError {
  const backend = detectBackend(config);
  if (backend === "logger") return deviceError(errno, devicePath(config, buffer));
  if (backend === "zero-copy") return regionError(errno, regionPath(config));
  return daemonError(errno, writeSocketPath(config, buffer));
}
