// `logcat -f FILE` goes on where FILE ends, so that running it again repeats nothing and skips nothing.
import { Char } from "../../model/char.ts";
import { DlogError } from "../../model/errors.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, Stamp } from "../../model/timestamp.ts";
import { forEachSavedEntry } from "../../parse/open.ts";
import { readable } from "../../print/events/readable.ts";
import type { EntryTest } from "../../query/select.ts";
import { rotatedPath, type RotationOptions } from "../../rotate/rotating_file.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { fileStatus, FileType } from "../../sys/file_system.ts";

/** The newest millisecond in the files, and how much was written with it. */
interface End {
  timeMs: number;
  amount: number;
}

function timeMsOf(entry: RawEntry, wanted: number): number {
  const stamp = closestStamp(entry.stamps, wanted);
  return entry.seconds(stamp) * 1000 + Math.floor(entry.nanoseconds(stamp) / 1e6);
}

/** Lines of text, or bytes of records: an entry can be written as several of either. */
function amountOf(entry: RawEntry, { binary }: RotationOptions): number {
  if (binary) return Math.max(1, entry.messageLength);
  return readable(entry).messageBytes().subarray(0, -1).reduce(
    (count, byte) => count + Number(byte === Char.LF),
    1,
  );
}

/** Moves `end` on to the file's newest entry. A time in the future is from before the clock was set back. */
function scan(output: RotationOptions, index: number, end: End): void {
  const path = rotatedPath(output, index);
  const status = fileStatus(path);
  if (typeof status === "number" || status.type !== FileType.REGULAR || status.sizeBytes === 0) return;
  const nowMs = Date.now();
  forEachSavedEntry(path, (entry) => {
    const timeMs = timeMsOf(entry, Stamp.SENT_REAL);
    if ((entry.stamps & Stamp.SENT_REAL) === 0 || timeMs < end.timeMs || timeMs > nowMs) return;
    end.amount = (timeMs === end.timeMs ? end.amount : 0) + amountOf(entry, output);
    end.timeMs = timeMs;
  });
}

/** Narrows a test to the entries that the files do not have yet. */
export function resumeAfter(output: RotationOptions, test: EntryTest): EntryTest {
  const end: End = { timeMs: -Infinity, amount: 0 };
  for (const index of [1, 0]) {
    try {
      scan(output, index, end);
    } catch (error) {
      // Text that cannot be read back has no end to go on from.
      if (!(error instanceof DlogError)) throw error;
    }
  }
  if (end.amount === 0) return test;
  const startedAtMs = monotonicMs();
  const isWritten = (entry: RawEntry): boolean => {
    // What comes from now on is new, whatever its clock says.
    if (entry.stamps & Stamp.RECV_MONO && timeMsOf(entry, Stamp.RECV_MONO) >= startedAtMs) return false;
    const timeMs = timeMsOf(entry, Stamp.SENT_REAL);
    if (timeMs !== end.timeMs) return timeMs < end.timeMs;
    end.amount -= amountOf(entry, output);
    return end.amount >= 0;
  };
  return { shows: (entry) => test.shows(entry) && !isWritten(entry) };
}
