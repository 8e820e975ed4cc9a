import { type BufferName, BUFFERS } from "../model/buffer.ts";
import { Mark } from "../model/entry_source.ts";
import { parseLoss } from "../model/loss.ts";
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
  /** The sender's program, where the backend knows it. */
  process?: string;
  /** The sender's thread. */
  tid?: number;
  /** The sender's user. */
  uid?: number;
  /** In nanoseconds since boot (`_mono`) or since 1970 (`_real`). `JSON.stringify` writes them as strings of digits. */
  timestamps: Partial<Record<TimestampName, bigint>>;
  /** Only in a loss notice: how many entries were lost, or 0 if they could not be counted. */
  lost?: number;
  /** Only in a loss notice: a short code for its cause, such as `"overwritten"`. */
  cause?: string;
  /** Only in an entry that is no match, but is `before` or `after` one. */
  context?: true;
}

/** It is not enumerable, so that the timestamps stay plain data to all but `JSON.stringify`. */
const TO_JSON: PropertyDescriptor = {
  value(this: Entry["timestamps"]): Record<string, string> {
    return Object.fromEntries(Object.entries(this).map(([name, time]) => [name, String(time)]));
  },
};

export function toEntry(stored: RawEntry, marks: number = Mark.NONE): Entry {
  const raw = readable(stored);
  const entry: Entry = { priority: raw.priority, tag: raw.tag(), message: raw.message(), timestamps: {} };
  const lost = lostCount(raw);
  const buffer = raw.buffer === ABSENT ? undefined : BUFFERS[raw.buffer];
  if (buffer !== undefined) entry.buffer = buffer;
  if (raw.pid !== ABSENT) entry.pid = raw.pid;
  if (raw.process !== "") entry.process = raw.process;
  if (raw.tid !== ABSENT) entry.tid = raw.tid;
  if (raw.uid !== ABSENT) entry.uid = raw.uid >>> 0;
  if (lost !== NOT_A_NOTICE) entry.lost = lost;
  const cause = lost === NOT_A_NOTICE ? undefined : parseLoss(entry.message)?.cause;
  if (cause !== undefined) entry.cause = cause;
  if (marks & Mark.CONTEXT) entry.context = true;
  for (const name of stampNames(raw.stamps)) {
    const stamp = stampOf(name);
    entry.timestamps[name] = BigInt(raw.seconds(stamp)) * 1_000_000_000n + BigInt(raw.nanoseconds(stamp));
  }
  Object.defineProperty(entry.timestamps, "toJSON", TO_JSON);
  return entry;
}
