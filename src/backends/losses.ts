// Loss notices on the backends that have no daemon to make them.
import { lossMessage, lossNotice, NOTICE_PRIORITY, NOTICE_TAG, UNKNOWN_COUNT } from "../model/notice.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { currentInstant } from "../sys/clock.ts";
import { describeErrno } from "../sys/system_error.ts";

/** The entries that a writer could not store, until it can store a notice about them. */
export class FailedWrites {
  count = 0;
  #errno = 0;

  /** Counts one more, and passes its negative errno on. */
  add(errno: number): number {
    this.count++;
    return this.#errno = errno;
  }

  /** `store` returns a negative errno if it fails too, and the count is then kept. */
  report(store: (priority: number, tag: string, message: string) => number): void {
    if (this.count === 0) return;
    const cause = `the program could not write to the log (${describeErrno(this.#errno)})`;
    if (store(NOTICE_PRIORITY, NOTICE_TAG, lossMessage(this.count, cause)) >= 0) this.count = 0;
  }
}

/** Why a source that was opened again may not go on where it left off. */
export const NOT_FOLLOWED = "they were overwritten or cleared while the daemon was not running";

/** A reader's notice of a gap. It takes the times of the entry after the gap, so that sorting leaves it there. */
export function gapNotice(cause: string, buffer: number, next: RawEntry | undefined): RawEntry {
  const notice = lossNotice(UNKNOWN_COUNT, cause, buffer, currentInstant());
  if (next === undefined) return notice;
  const { priority } = notice;
  notice.copyHeader(next);
  return Object.assign(notice, { priority, pid: ABSENT, tid: ABSENT, uid: ABSENT });
}
