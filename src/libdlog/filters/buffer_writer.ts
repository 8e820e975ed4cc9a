import type { EntryWriter, HeldEntries } from "../../backends/backend.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { writeNotice } from "../../model/notice.ts";

/** For a backend with no daemon to share counts with: the writer's own notices are all there is. */
function ownNotices(writer: EntryWriter): HeldEntries {
  return {
    announce: (cause) => void writeNotice(writer, { ...cause, count: UNKNOWN_COUNT }),
    startHolding: () => {},
    hold: () => {},
    report: (_kind, loss) => void writeNotice(writer, loss),
  };
}

/** One buffer as a thread sees it: its writer, which is opened at first use, and what the rules come to for it. */
export class BufferWriter {
  readonly buffer: CoreBufferName;
  /** Entries below this priority are dropped. */
  minimum = 0;
  /** Whether the limiter has a say. */
  isLimited = false;
  readonly #open: () => EntryWriter;
  #writer: EntryWriter | undefined;
  #held: HeldEntries | undefined;

  constructor(buffer: CoreBufferName, open: () => EntryWriter) {
    this.buffer = buffer;
    this.#open = open;
  }

  get writer(): EntryWriter {
    return this.#writer ??= this.#open();
  }

  get held(): HeldEntries {
    return this.#held ??= this.writer.held ?? ownNotices(this.writer);
  }

  finish(): void {
    this.#writer?.reportLosses();
  }
}
