import type { Config } from "../config/config.ts";
import type { BackendName } from "../config/keys.ts";
import { bufferId, type BufferName, isCoreBuffer } from "../model/buffer.ts";
import type { Place, PlacedSource } from "./backend.ts";
import { detectBackend } from "./detect.ts";
import { devicePath } from "./logger/device.ts";
import { PlacedLoggerSource } from "./logger/placed_source.ts";
import { PipeSource } from "./pipe/source.ts";
import { PlacedZeroCopySource } from "./zero_copy/placed_source.ts";

/** The backend whose places a buffer has. */
export function placeKind(config: Config, buffer: BufferName): BackendName {
  return isCoreBuffer(buffer) ? detectBackend(config) : "pipe";
}

/** Reads a buffer from a place, with a notice if entries after it may be gone, or else from its oldest entry. */
export function openPlaced(config: Config, buffer: BufferName, place: Place | undefined): PlacedSource {
  const kind = placeKind(config, buffer);
  if (kind === "zero-copy") return new PlacedZeroCopySource(config, bufferId(buffer), place);
  if (kind === "logger" && isCoreBuffer(buffer)) {
    return new PlacedLoggerSource(devicePath(config, buffer), bufferId(buffer), place);
  }
  return new PipeSource(config, buffer, place ?? "oldest");
}
