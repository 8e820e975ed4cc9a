import type { EntryWriter } from "../../backends/backend.ts";
import { openWriter } from "../../backends/writers.ts";
import type { Config } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import type { RawEntry } from "../../model/raw_entry.ts";

/** For each buffer. The writer that was opened first makes way for a new one. */
const MAX_WRITERS = 8;

/** Logs entries as a program would, for the backends whose readers do not ask the daemon. */
export class Forwarder {
  readonly #config: Config;
  readonly #buffer: CoreBufferName;
  readonly #keepsPids: boolean;
  readonly #writers = new Map<number | undefined, EntryWriter>();

  constructor(config: Config, buffer: CoreBufferName, keepsPids: boolean) {
    this.#config = config;
    this.#buffer = buffer;
    this.#keepsPids = keepsPids;
  }

  append(entry: RawEntry): void {
    const pid = this.#keepsPids && entry.pid > 0 ? entry.pid : undefined;
    (this.#writers.get(pid) ?? this.#open(pid)).write(entry.priority, entry.tagBytes(), entry.messageBytes());
  }

  commit(): void {
    for (const writer of this.#writers.values()) writer.reportLosses();
  }

  #open(pid: number | undefined): EntryWriter {
    for (const [oldPid, writer] of this.#writers) {
      if (this.#writers.size < MAX_WRITERS) break;
      writer.reportLosses();
      writer.close();
      this.#writers.delete(oldPid);
    }
    const writer = openWriter(this.#config, this.#buffer, { timeoutMs: 0, pid });
    this.#writers.set(pid, writer);
    return writer;
  }
}
