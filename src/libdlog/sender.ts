import type { EntryWriter, WriterOptions } from "../backends/backend.ts";
import { openWriter } from "../backends/writers.ts";
import type { Config } from "../config/config.ts";
import type { CoreBufferName } from "../log/buffer.ts";
import type { Text } from "../log/utf8.ts";

/** One thread's writers, opened as each buffer is first used. */
export class Sender {
  readonly config: Config;
  readonly #options: WriterOptions;
  readonly #writers = new Map<CoreBufferName, EntryWriter>();

  constructor(config: Config, options: WriterOptions = { timeoutMs: config.get("write_timeout_ms") }) {
    this.config = config;
    this.#options = options;
  }

  /** Returns the bytes written, or a negative errno. */
  send(buffer: CoreBufferName, priority: number, tag: Text, message: Text): number {
    return (this.#writers.get(buffer) ?? this.#open(buffer)).write(priority, tag, message);
  }

  /** Tells readers of what could not be delivered. Call it before the program exits. */
  finish(): void {
    for (const writer of this.#writers.values()) writer.reportLosses();
  }

  #open(buffer: CoreBufferName): EntryWriter {
    const writer = openWriter(this.config, buffer, this.#options);
    this.#writers.set(buffer, writer);
    return writer;
  }
}
