import type { Config } from "../config/config.ts";
import type { BackendReader } from "./backend.ts";
import { PipeReader } from "./pipe/reader.ts";

/** The reading side of the backend in force. */
export function openReader(config: Config): BackendReader {
  return new PipeReader(config);
}
