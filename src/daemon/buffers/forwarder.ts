import type { EntryWriter } from "../../backends/backend.ts";
import { detectBackend } from "../../backends/detect.ts";
import { openWriter } from "../../backends/writers.ts";
import type { Config } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import type { Loss } from "../../model/loss.ts";
import { writeNotice } from "../../model/notice.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import type { Destination } from "./destination.ts";

/** The writer that was opened first makes way for a new one. */
const MAX_WRITERS = 8;

/** Logs entries as a program would, for the backends that keep their own buffers. */
export class Forwarder implements Destination {
  readonly name: CoreBufferName;
  readonly #config: Config;
  /** Only zero-copy can record another process than the caller, and it takes a writer for each. */
  readonly #keepsPids: boolean;
  readonly #writers = new Map<number | undefined, EntryWriter>();

  constructor(config: Config, name: CoreBufferName) {
    this.name = name;
    this.#config = config;
    this.#keepsPids = detectBackend(config) === "zero-copy";
  }

  append(entry: RawEntry): void {
    this.#writerFor(entry.pid).write(entry.priority, entry.tagBytes(), entry.messageBytes());
  }

  /** Each entry was delivered as it came. A writer reports those that failed with its next one, or when it closes. */
  commit(): void {}

  reportLoss(loss: Loss): void {
    writeNotice(this.#writerFor(loss.pid ?? ABSENT), loss);
  }

  /** There is no ring to record it in. */
  beginTransit(): void {}
  endTransit(): void {}

  close(): void {
    for (const writer of this.#writers.values()) writer.close();
    this.#writers.clear();
  }

  #writerFor(sender: number): EntryWriter {
    const pid = this.#keepsPids && sender !== ABSENT ? sender : undefined;
    return this.#writers.get(pid) ?? this.#open(pid);
  }

  #open(pid: number | undefined): EntryWriter {
    for (const [oldPid, writer] of this.#writers) {
      if (this.#writers.size < MAX_WRITERS) break;
      writer.close();
      this.#writers.delete(oldPid);
    }
    const writer = openWriter(this.#config, this.name, { timeoutMs: 0, pid });
    this.#writers.set(pid, writer);
    return writer;
  }
}
