import { type BufferName, BUFFERS } from "../model/buffer.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { stampNames, stampOf, type TimestampName } from "../model/timestamp.ts";
import { readable } from "../print/events/readable.ts";

/** One log entry. What it lacks is left out. */
export interface Entry {
  /** The buffer that it came from. */
  buffer?: BufferName;
  /** One of `Priority`, unless a foreign writer sent another number. */
  priority: number;
  /** With U+FFFD for invalid UTF-8. */
  tag: string;
  /** With U+FFFD for invalid UTF-8. */
  message: string;
  /** The sender's process. */
  pid?: number;
  /** The sender's thread. */
  tid?: number;
  /** The sender's user. */
  uid?: number;
  /** In nanoseconds since boot (`_mono`) or since 1970 (`_real`). */
  timestamps: Partial<Record<TimestampName, bigint>>;
  /** Only in a loss notice: how many entries were lost, or 0 if they could not be counted. */
  lost?: number;
}

export function toEntry(stored: RawEntry): Entry {
  const raw = readable(stored);
  const entry: Entry = { priority: raw.priority, tag: raw.tag(), message: raw.message(), timestamps: {} };
  const lost = lostCount(raw);
  const buffer = raw.buffer === ABSENT ? undefined : BUFFERS[raw.buffer];
  if (buffer !== undefined) entry.buffer = buffer;
  if (raw.pid !== ABSENT) entry.pid = raw.pid;
  if (raw.tid !== ABSENT) entry.tid = raw.tid;
  if (raw.uid !== ABSENT) entry.uid = raw.uid >>> 0;
  if (lost !== NOT_A_NOTICE) entry.lost = lost;
  for (const name of stampNames(raw.stamps)) {
    const stamp = stampOf(name);
    entry.timestamps[name] = BigInt(raw.seconds(stamp)) * 1_000_000_000n + BigInt(raw.nanoseconds(stamp));
  }
  return entry;
}
