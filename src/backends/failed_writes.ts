import { writeNotice } from "../model/notice.ts";
import { describeErrno } from "../sys/system_error.ts";
import type { EntryWriter } from "./backend.ts";

/** The entries that a writer could not store, on a backend with no daemon to report them, until it can store a notice. */
export class FailedWrites {
  count = 0;
  #errno = 0;

  /** Counts one more, and passes its negative errno on. */
  add(errno: number): number {
    this.count++;
    this.#errno = errno;
    return errno;
  }

  /** The count is kept if `write` fails too. */
  report(write: EntryWriter["write"]): void {
    if (this.count === 0) return;
    const error = describeErrno(this.#errno);
    if (writeNotice({ write }, { cause: "write-failed", error, count: this.count }) >= 0) this.count = 0;
  }
}
