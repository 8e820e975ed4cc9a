import type { RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, Stamp } from "../../model/timestamp.ts";
import type { EntryTest } from "../../query/select.ts";
import { monotonicMs } from "../../sys/clock.ts";

/** An entry that is this much older than the one before it is not just out of order. */
const SET_BACK_MS = 5000;

export function timeMsOf(entry: RawEntry, wanted: number): number {
  const stamp = closestStamp(entry.stamps, wanted);
  return entry.seconds(stamp) * 1000 + Math.floor(entry.nanoseconds(stamp) / 1e6);
}

/**
 * `-T TIME` in the live log is a place, as on Android: whatever was logged after an entry of that time, or is
 * logged from now on, passes even if the clock has been set back.
 */
export function startingAt(since: Date, test: EntryTest): EntryTest {
  const sinceMs = since.getTime();
  let placeMs = monotonicMs();
  /** The buffers that have reached the time. Some backends have no other clock to go by. */
  const reached = new Set<number>();
  const hasStarted = (entry: RawEntry): boolean => {
    const timeMs = timeMsOf(entry, Stamp.SENT_REAL);
    const hasPlace = (entry.stamps & (Stamp.SENT_MONO | Stamp.RECV_MONO)) !== 0;
    if (timeMs < sinceMs) {
      if (hasPlace) return timeMsOf(entry, Stamp.SENT_MONO) > placeMs;
      return reached.has(entry.buffer) && timeMs < sinceMs - SET_BACK_MS;
    }
    if (hasPlace) placeMs = Math.min(placeMs, timeMsOf(entry, Stamp.SENT_MONO));
    else reached.add(entry.buffer);
    return true;
  };
  return { shows: (entry) => hasStarted(entry) && test.shows(entry) };
}
