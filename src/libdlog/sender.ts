import type { WriterOptions } from "../backends/backend.ts";
import { detectBackend } from "../backends/detect.ts";
import { openWriter } from "../backends/writers.ts";
import type { Config } from "../config/config.ts";
import { stash } from "../critical/mod.ts";
import { CORE_BUFFERS, type CoreBufferName } from "../model/buffer.ts";
import { DlogError } from "../model/errors.ts";
import type { Text } from "../model/utf8.ts";
import { BufferWriter } from "./filters/buffer_writer.ts";
import { Filters } from "./filters/filters.ts";

/** One thread's filters and writers. Each writer is opened as its buffer is first used. */
export class Sender {
  readonly config: Config;
  readonly #isNull: boolean;
  /** In the order of `CORE_BUFFERS`. */
  readonly #writers: readonly BufferWriter[];
  readonly #filters: Filters;

  constructor(config: Config, options: WriterOptions = { timeoutMs: config.get("write_timeout_ms") }) {
    this.config = config;
    this.#isNull = detectBackend(config) === "null";
    this.#writers = CORE_BUFFERS.map((name) =>
      new BufferWriter(name, () => openWriter(config, name, options))
    );
    this.#filters = new Filters(config, this.#writers, this.#isNull);
  }

  /** Returns the bytes written, 0 if the entry was filtered out, or a negative errno. */
  send(buffer: CoreBufferName, priority: number, tag: Text, message: Text): number {
    return this.admits(buffer, priority, tag) ? this.deliver(buffer, priority, tag, message) : 0;
  }

  /** Whether an entry passes the filters, asked before its message is built. It counts against the limits. */
  admits(buffer: CoreBufferName, priority: number, tag: Text): boolean {
    return this.#filters.passes(this.#writerOf(buffer), priority, tag, true);
  }

  /** Writes an entry that {@link admits} has passed. Returns what {@link send} does. */
  deliver(buffer: CoreBufferName, priority: number, tag: Text, message: Text): number {
    const target = this.#writerOf(buffer);
    if (this.#filters.folds(target, priority, tag, message)) return 0;
    const result = target.writer.write(priority, tag, message);
    if (result < 0) stash(this.config, priority, tag, message);
    return result;
  }

  /** What {@link admits} would say. It counts nothing. */
  isLoggable(buffer: CoreBufferName, priority: number, tag: Text): boolean {
    return this.#filters.passes(this.#writerOf(buffer), priority, tag, false);
  }

  /** Throws if nothing can be logged to the buffer. */
  checkEnabled(buffer: CoreBufferName): void {
    if (!this.#isNull && this.#filters.rules.isEnabled(buffer)) return;
    const reason = this.#isNull
      ? "the backend is null; choose another in dlog.conf"
      : `${this.#filters.rules.switchOf(buffer)} is 0; run 'dlogctl -b ${buffer} --enable'`;
    throw new DlogError("logging-disabled", `logging is disabled: ${reason}`);
  }

  /** Tells readers of what was held back or could not be delivered. Call it before the program exits. */
  finish(): void {
    this.#filters.finish();
    for (const target of this.#writers) target.finish();
  }

  #writerOf(buffer: CoreBufferName): BufferWriter {
    return this.#writers[coreBufferId(buffer)]!;
  }
}

/** A core buffer's number, or -1. Comparisons with constants cost a fraction of a search. */
export function coreBufferId(buffer: CoreBufferName): number {
  return buffer === "apps"
    ? 3
    : buffer === "main"
    ? 0
    : buffer === "system"
    ? 2
    : buffer === "radio"
    ? 1
    : -1;
}
