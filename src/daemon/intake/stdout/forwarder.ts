import type { EntryWriter } from "../../../backends/backend.ts";
import type { CoreBufferName } from "../../../model/buffer.ts";
import { lossMessage, NOTICE_PRIORITY, NOTICE_TAG } from "../../../model/notice.ts";
import type { RawEntry } from "../../../model/raw_entry.ts";
import type { Destination } from "../pipes/writer_pipe.ts";

/** Passes a stream's lines to a backend that keeps its own buffers. Its writer accounts for those that fail. */
export class Forwarder implements Destination {
  readonly name: CoreBufferName;
  readonly #writer: EntryWriter;

  constructor(name: CoreBufferName, writer: EntryWriter) {
    this.name = name;
    this.#writer = writer;
  }

  append(entry: RawEntry): void {
    this.#writer.write(entry.priority, entry.tagBytes(), entry.messageBytes());
  }

  /** Each line was delivered as it came. */
  commit(): void {}

  reportLoss(count: number, cause: string): void {
    this.#writer.write(NOTICE_PRIORITY, NOTICE_TAG, lossMessage(count, cause));
  }

  /** There is no ring to note it in. A stream that a killed daemon leaves gets its own notice. */
  expose(): void {}

  close(): void {
    this.#writer.close();
  }
}
