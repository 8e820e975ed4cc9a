import type { EntrySource } from "../model/entry_source.ts";
import { DlogError } from "../model/errors.ts";
import { closestStamp, Stamp } from "../model/timestamp.ts";
import { utcOffsetSeconds } from "../sys/time_zone.ts";
import { previewInput } from "./input_file.ts";
import { forEachEntry } from "./open.ts";
import { SavedLog } from "./saved_log.ts";

const DAY_SECONDS = 86_400;
/** Over a century. Only a made-up log has more. */
const MAX_DAYS = 40_000;

/** The times of the first and the last entry of one local day. */
export interface DaySpan {
  firstMs: number;
  lastMs: number;
}

/** The days on which sources and saved logs have entries. Of a pipe it reads what comes without a pause. */
export function surveyDays(logs: readonly (EntrySource | string)[]): DaySpan[] {
  const days = new Map<number, DaySpan>();
  let minute = NaN;
  let span: DaySpan = { firstMs: Infinity, lastMs: -Infinity };
  for (const log of logs) {
    try {
      const source = typeof log === "string" ? new SavedLog(previewInput(log), Date.now() / 1000) : log;
      forEachEntry(source, (entry) => {
        if (entry.stamps === Stamp.NONE) return;
        const seconds = entry.seconds(closestStamp(entry.stamps, Stamp.SENT_REAL));
        if (Math.floor(seconds / 60) !== minute) {
          minute = Math.floor(seconds / 60);
          const day = Math.floor((seconds + utcOffsetSeconds(seconds)) / DAY_SECONDS);
          span = days.get(day) ?? { firstMs: Infinity, lastMs: -Infinity };
          if (days.size < MAX_DAYS && Math.abs(day) < 2 * MAX_DAYS) days.set(day, span);
        }
        span.firstMs = Math.min(span.firstMs, seconds * 1000);
        span.lastMs = Math.max(span.lastMs, seconds * 1000 + 999);
      });
    } catch (error) {
      // The reading proper reports it.
      if (!(error instanceof DlogError)) throw error;
    }
  }
  return [...days.values()];
}
