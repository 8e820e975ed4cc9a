// `logcat -f FILE` goes on where FILE ends, so that running it again repeats nothing and skips nothing. The wall
// clock can be set back, so the end is found by looking for the file's entries among the stored ones.
import type { Config } from "../../config/config.ts";
import { Char } from "../../model/char.ts";
import { DlogError } from "../../model/errors.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { Stamp } from "../../model/timestamp.ts";
import { forEachSavedEntry } from "../../parse/open.ts";
import { readable } from "../../print/events/readable.ts";
import type { Query } from "../../query/query.ts";
import { RunningQuery } from "../../query/running_query.ts";
import type { EntryTest } from "../../query/select.ts";
import { rotatedPath, type RotationOptions } from "../../rotate/rotating_file.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { fileStatus, FileType } from "../../sys/file_system.ts";
import { printEntries } from "../shared/print_entries.ts";
import { timeMsOf } from "./start_time.ts";

const HASHED_BYTES = 64;

/** Stored entries that a file cannot tell apart. */
interface Twins {
  /** The monotonic time of each. */
  placesMs: number[];
  written: number;
}

/** What every layout with a time keeps of an entry: its millisecond, its pid, and how its message starts. */
function keyOf(entry: RawEntry): string {
  const { bytes, messageStart, messageLength } = readable(entry);
  let hash = Math.max(0, entry.pid);
  for (let index = 0; index < Math.min(messageLength, HASHED_BYTES); index++) {
    const byte = bytes[messageStart + index]!;
    if (byte < Char.SPACE || byte >= Char.DELETE || byte === Char.BACKSLASH) break;
    hash = (Math.imul(hash, 31) + byte) | 0;
  }
  return `${timeMsOf(entry, Stamp.SENT_REAL)} ${hash}`;
}

function hasContent(path: string): boolean {
  const status = fileStatus(path);
  return typeof status !== "number" && status.type === FileType.REGULAR && status.sizeBytes > 0;
}

async function storedEntries(config: Config, buffers: Query["buffers"]): Promise<Map<string, Twins>> {
  const stored = new Map<string, Twins>();
  const write = (entry: RawEntry): void => {
    const key = keyOf(entry);
    if (!stored.has(key)) stored.set(key, { placesMs: [], written: 0 });
    stored.get(key)?.placesMs.push(timeMsOf(entry, Stamp.SENT_MONO));
  };
  await printEntries(new RunningQuery(config, { buffers, mode: "dump", filter: "*:V", sortSize: 0 }), {
    write,
  }, undefined);
  return stored;
}

function forEachDatedEntry(path: string, use: (entry: RawEntry) => void): void {
  try {
    forEachSavedEntry(path, (entry) => {
      if ((entry.stamps & Stamp.SENT_REAL) !== 0) use(entry);
    });
  } catch (error) {
    // Text that cannot be read back has no end to go on from.
    if (!(error instanceof DlogError)) throw error;
  }
}

/** Narrows a test to the entries that the files do not have yet. */
export async function resumeAfter(
  config: Config,
  { buffers }: Query,
  output: RotationOptions,
  test: EntryTest,
): Promise<EntryTest> {
  const paths = [1, 0].map((index) => rotatedPath(output, index)).filter(hasContent);
  if (paths.length === 0) return test;
  const startedAtMs = monotonicMs();
  const stored = await storedEntries(config, buffers);
  let endPlaceMs = -Infinity;
  let endTimeMs = -Infinity;
  for (const path of paths) {
    forEachDatedEntry(path, (entry) => {
      endTimeMs = timeMsOf(entry, Stamp.SENT_REAL);
      const twins = stored.get(keyOf(entry));
      if (twins === undefined) return;
      endPlaceMs = Math.max(endPlaceMs, twins.placesMs[twins.written] ?? -Infinity);
      twins.written++;
    });
  }
  // With no entry in common only the time is left to go by, and only if it lies in this boot.
  if (endTimeMs > Date.now() || endTimeMs < Date.now() - monotonicMs()) endTimeMs = -Infinity;
  const isWritten = (entry: RawEntry): boolean => {
    if ((entry.stamps & Stamp.RECV_MONO) !== 0 && timeMsOf(entry, Stamp.RECV_MONO) > startedAtMs) {
      return false;
    }
    if (endPlaceMs === -Infinity) return timeMsOf(entry, Stamp.SENT_REAL) <= endTimeMs;
    const placeMs = timeMsOf(entry, Stamp.SENT_MONO);
    const twins = placeMs > endPlaceMs ? undefined : stored.get(keyOf(entry));
    if (twins === undefined) return false;
    twins.written--;
    return placeMs < endPlaceMs || twins.written >= 0;
  };
  return { shows: (entry) => test.shows(entry) && !isWritten(entry) };
}
