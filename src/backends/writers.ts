import type { Config } from "../config/config.ts";
import type { CoreBufferName } from "../log/buffer.ts";
import type { EntryWriter, WriterOptions } from "./backend.ts";
import { PipeWriter } from "./pipe/writer.ts";

/** A writer on the backend in force. It connects at its first write. */
export function openWriter(config: Config, buffer: CoreBufferName, options: WriterOptions): EntryWriter {
  return new PipeWriter(config, buffer, options);
}
