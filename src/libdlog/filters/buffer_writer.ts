import type { EntryWriter } from "../../backends/backend.ts";
import type { HeldCause } from "../../backends/pipe/loss_ledger.ts";
import { PipeWriter } from "../../backends/pipe/writer.ts";
import { lossMessage, NOTICE_PRIORITY, NOTICE_TAG, UNKNOWN_COUNT } from "../../model/notice.ts";

/** One buffer's writer, opened at first use, and the way in which the filters' counts reach that buffer. */
export class Outlet {
  readonly #open: () => EntryWriter;
  #writer: EntryWriter | undefined;
  /** Only here does a count outlive its process. */
  #pipeWriter: PipeWriter | undefined;

  constructor(open: () => EntryWriter) {
    this.#open = open;
  }

  get writer(): EntryWriter {
    if (this.#writer !== undefined) return this.#writer;
    const writer = this.#writer = this.#open();
    if (writer instanceof PipeWriter) this.#pipeWriter = writer;
    return writer;
  }

  /** Says that entries are about to be held back. The notice has no count, so it adds nothing to a sum. */
  announce(cause: string): void {
    const { writer } = this;
    const message = lossMessage(UNKNOWN_COUNT, cause);
    if (this.#pipeWriter !== undefined) this.#pipeWriter.writeNotice(message);
    else writer.write(NOTICE_PRIORITY, NOTICE_TAG, message);
  }

  /** Promises a {@link report} at `dueMs` for the entries that are held from now on. */
  startHolding(dueMs: number): void {
    this.#pipeWriter?.startHolding(dueMs);
  }

  hold(kind: HeldCause): void {
    this.#pipeWriter?.hold(kind);
  }

  report(kind: HeldCause, count: number, cause: string): void {
    if (this.#pipeWriter !== undefined) {
      this.#pipeWriter.writeHeld(kind, count, (left) => lossMessage(left, cause));
    } else this.writer.write(NOTICE_PRIORITY, NOTICE_TAG, lossMessage(count, cause));
  }

  finish(): void {
    this.#writer?.reportLosses();
  }
}
