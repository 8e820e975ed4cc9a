// Tizen 3's entry, as it goes through pipes and into raw files.
import { copyBytes, findNul } from "../../model/bytes.ts";
import { Priority } from "../../model/priority.ts";
import { ABSENT, MAX_TAG_BYTES, type RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";
import { characterBoundary } from "../../model/utf8.ts";

const At = { LENGTH: 0, PADDING: 2, PID: 4, TID: 8, SEC: 12, NSEC: 16, PRIORITY: 20, TAG: 21 } as const;
const MIN_BYTES = At.TAG + 2;
export const TIZEN3_MAX_ENTRY_BYTES = 4076;

/** Stands in for an empty tag, which Tizen 3's reader rejects. Once padded, it prints the same. */
const BLANK_TAG = new DataView(Uint8Array.of(0x20).buffer);

/** A raw file starts with these two u32s. */
export const TIZEN3_FILE_MAGIC = 0x12345678;
export const TIZEN3_FILE_VERSION = 1;
export const TIZEN3_FILE_HEADER_BYTES = 8;

/** What a decoder returns in place of an entry's length. */
export const Decoded = { INCOMPLETE: 0, BAD_LENGTH: -1, BAD_HEADER: -2, MISSING_NUL: -3 } as const;

/** Words for the negative values of {@link Decoded}. */
export function describeDamage(result: number): string {
  if (result === Decoded.BAD_LENGTH) return "an impossible length";
  return result === Decoded.MISSING_NUL ? "a missing NUL" : "an invalid header";
}

/**
 * Decodes the entry at `start` of `entry.bytes`, which are valid up to `end`. Sets the priority, pid, tid,
 * `sentMono` and text, and leaves `stamps` to the caller. Returns the entry's length or a {@link Decoded}.
 */
export function decodeTizen3Entry(entry: RawEntry, start: number, end: number): number {
  const view = entry.view;
  if (end - start < At.PID) return Decoded.INCOMPLETE;
  const length = view.getUint16(start + At.LENGTH, true);
  if (length < MIN_BYTES || length > TIZEN3_MAX_ENTRY_BYTES) return Decoded.BAD_LENGTH;
  if (view.getUint16(start + At.PADDING, true) !== 0) return Decoded.BAD_HEADER;
  if (end - start < length) return Decoded.INCOMPLETE;
  const sec = view.getInt32(start + At.SEC, true);
  const nsec = view.getInt32(start + At.NSEC, true);
  const priority = view.getUint8(start + At.PRIORITY);
  if (sec < 0 || nsec < 0 || nsec >= NS_PER_SECOND || priority > Priority.SILENT) return Decoded.BAD_HEADER;
  const tagStart = start + At.TAG;
  const tagEnd = findNul(view, tagStart, start + length);
  const messageEnd = findNul(view, tagEnd + 1, start + length);
  if (messageEnd >= start + length) return Decoded.MISSING_NUL;
  entry.priority = priority;
  entry.pid = view.getInt32(start + At.PID, true);
  entry.tid = view.getInt32(start + At.TID, true);
  entry.sentMonoSec = sec;
  entry.sentMonoNsec = nsec;
  entry.tagStart = tagStart;
  entry.tagLength =
    (tagEnd - tagStart > MAX_TAG_BYTES ? characterBoundary(entry.bytes, tagStart + MAX_TAG_BYTES) : tagEnd) -
    tagStart;
  entry.messageStart = tagEnd + 1;
  entry.messageLength = messageEnd - entry.messageStart;
  return length;
}

/** The most that {@link encodeTizen3Entries} writes for one entry. */
export const TIZEN3_MAX_ENCODED_BYTES = 18 * TIZEN3_MAX_ENTRY_BYTES;

/** Writes an entry at `start`, as several if its message is too long for one, and returns where they end. */
export function encodeTizen3Entries(entry: RawEntry, into: DataView, start: number): number {
  const room = TIZEN3_MAX_ENTRY_BYTES - MIN_BYTES - (entry.tagLength || 1);
  const messageEnd = entry.messageStart + entry.messageLength;
  let from = entry.messageStart;
  do {
    const to = messageEnd - from > room ? characterBoundary(entry.bytes, from + room) : messageEnd;
    start += encodePiece(entry, from, to, into, start);
    from = to;
  } while (from < messageEnd);
  return start;
}

function encodePiece(entry: RawEntry, from: number, to: number, into: DataView, start: number): number {
  const length = (MIN_BYTES + (entry.tagLength || 1) + to - from + 1) & ~1;
  const stamp = closestStamp(entry.stamps, Stamp.SENT_MONO);
  into.setUint32(start + At.LENGTH, length, true);
  into.setInt32(start + At.PID, entry.pid === ABSENT ? 0 : entry.pid, true);
  into.setInt32(start + At.TID, entry.tid === ABSENT ? 0 : entry.tid, true);
  into.setInt32(start + At.SEC, entry.seconds(stamp), true);
  into.setInt32(start + At.NSEC, entry.nanoseconds(stamp), true);
  into.setUint8(start + At.PRIORITY, entry.priority);
  into.setUint8(start + length - 1, 0);
  const messageAt = entry.tagLength === 0
    ? putText(BLANK_TAG, 0, 1, into, start + At.TAG)
    : putText(entry.view, entry.tagStart, entry.tagLength, into, start + At.TAG);
  putText(entry.view, from, to - from, into, messageAt);
  return length;
}

/** A NUL inside the text would hide the rest from a C reader, so it becomes a space. */
function putText(from: DataView, start: number, length: number, into: DataView, at: number): number {
  const end = at + length;
  copyBytes(from, start, into, at, length);
  for (let nul = at; (nul = findNul(into, nul, end)) < end;) into.setUint8(nul, 0x20);
  into.setUint8(end, 0);
  return end + 1;
}
