// A notice is known by its text alone, so it stays one in every backend, protocol and saved file.
import { hasBytesAt } from "./bytes.ts";
import { Priority } from "./priority.ts";
import { ABSENT, type Instant, RawEntry } from "./raw_entry.ts";

export const NOTICE_TAG = "DLOG";
export const NOTICE_PRIORITY: Priority = Priority.WARN;
/** The count of a notice about entries that could not be counted. */
export const UNKNOWN_COUNT = 0;
/** What {@link lostCount} says of an ordinary entry. */
export const NOT_A_NOTICE = -1;

const TAG_BYTES = new TextEncoder().encode(NOTICE_TAG);
const PATTERN = /^(?:(\d{1,15}) entr(?:y|ies) lost|entries may be lost): /;

/** Such as "3 entries lost: CAUSE". */
export function lossMessage(count: number, cause: string): string {
  if (count === UNKNOWN_COUNT) return `entries may be lost: ${cause}`;
  return `${count} ${count === 1 ? "entry" : "entries"} lost: ${cause}`;
}

/** A new notice, sent and received at `now`. `pid` is the process whose entries were lost, if they were one's. */
export function lossNotice(
  count: number,
  cause: string,
  buffer: number,
  now: Instant,
  pid: number = ABSENT,
): RawEntry {
  const entry = new RawEntry();
  entry.buffer = buffer;
  entry.priority = NOTICE_PRIORITY;
  entry.pid = pid;
  entry.stampSent(now);
  entry.stampReceived(now);
  entry.setText(NOTICE_TAG, lossMessage(count, cause));
  return entry;
}

/** How many entries a notice stands for, or {@link NOT_A_NOTICE}. */
export function lostCount(entry: RawEntry): number {
  if (entry.priority !== NOTICE_PRIORITY || entry.tagLength !== TAG_BYTES.length) return NOT_A_NOTICE;
  if (!hasBytesAt(entry.bytes, entry.tagStart, TAG_BYTES)) return NOT_A_NOTICE;
  const match = PATTERN.exec(entry.message());
  return match === null ? NOT_A_NOTICE : Number(match[1] ?? UNKNOWN_COUNT);
}

/** The cause that a notice gives. */
export function lossCause(notice: RawEntry): string {
  return notice.message().replace(PATTERN, "");
}
