// A notice is the entry that tells of a loss. It is known by its priority, tag and text alone.
import { hasBytesAt } from "./bytes.ts";
import { type Loss, lossMessage, splitLossMessage } from "./loss.ts";
import { Priority } from "./priority.ts";
import { ABSENT, type Instant, RawEntry } from "./raw_entry.ts";
import { Stamp } from "./timestamp.ts";

export const NOTICE_TAG = "DLOG";
export const NOTICE_PRIORITY: Priority = Priority.WARN;
/** What {@link lostCount} says of an ordinary entry. */
export const NOT_A_NOTICE = -1;

const TAG_BYTES = new TextEncoder().encode(NOTICE_TAG);

/**
 * A new notice. It has the times of `neighbour`, an entry next to the gap, so that sorting leaves it where the gap
 * is. Without one, it is sent and received at `now`.
 */
export function noticeEntry(loss: Loss, buffer: number, now: Instant, neighbour?: RawEntry): RawEntry {
  const entry = new RawEntry();
  if (neighbour !== undefined && neighbour.stamps !== Stamp.NONE) {
    entry.copyHeader(neighbour);
  } else {
    entry.stampSent(now);
    entry.stampReceived(now);
  }
  entry.buffer = buffer;
  entry.priority = NOTICE_PRIORITY;
  entry.pid = loss.pid ?? ABSENT;
  entry.tid = entry.uid = ABSENT;
  entry.process = "";
  entry.setText(NOTICE_TAG, lossMessage(loss));
  return entry;
}

/** Logs a notice as a program logs an entry. Returns what `writer` does: the bytes written, or a negative errno. */
export function writeNotice(
  writer: { write(priority: number, tag: string, message: string): number },
  loss: Loss,
): number {
  return writer.write(NOTICE_PRIORITY, NOTICE_TAG, lossMessage(loss));
}

/** How many entries a notice stands for, or {@link NOT_A_NOTICE}. */
export function lostCount(entry: RawEntry): number {
  if (entry.priority !== NOTICE_PRIORITY || entry.tagLength !== TAG_BYTES.length) return NOT_A_NOTICE;
  if (!hasBytesAt(entry.bytes, entry.tagStart, TAG_BYTES)) return NOT_A_NOTICE;
  return splitLossMessage(entry.message())?.count ?? NOT_A_NOTICE;
}

/** The wording of a notice's cause. */
export function lossCause(notice: RawEntry): string {
  return splitLossMessage(notice.message())?.wording ?? "";
}
