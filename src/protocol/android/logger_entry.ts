// struct logger_entry: a record of the kernel's logger driver, of logd's reader socket and of `logcat -B`.
import { copyBytes, findNul } from "../../model/bytes.ts";
import { ABSENT, MAX_TAG_BYTES, type RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";
import { characterBoundary } from "../../model/utf8.ts";

export type LoggerEntryVersion = 1 | 2 | 3 | 4;

/** The header's size in each version. Only the record's origin tells 2, the driver's, from 3, logd's. */
export const LOGGER_HEADER_BYTES = { 1: 20, 2: 24, 3: 24, 4: 28 } as const;
/** The room that Android's readers give a record. */
export const MAX_LOGGER_ENTRY_BYTES = 5120;
/** What a text payload has besides its tag and message: the priority and two NULs. */
export const TEXT_PAYLOAD_OVERHEAD_BYTES = 3;

// Version 1 has padding for HEADER_SIZE. Version 2 has a uid where later ones have the buffer's id.
const At = { PAYLOAD_SIZE: 0, HEADER_SIZE: 2, PID: 4, TID: 8, SEC: 12, NSEC: 16, ID: 20, UID: 24 } as const;
/** A later version may have a longer header, though not this long. */
const MAX_HEADER_BYTES = 128;

/** Decodes one record after another into the same entry. */
export class LoggerEntryDecoder {
  readonly entry: RawEntry;
  /** Android's number for the record's buffer, or `ABSENT` before version 3. */
  logId: number = ABSENT;
  payloadStart = 0;
  payloadEnd = 0;

  constructor(entry: RawEntry) {
    this.entry = entry;
  }

  /**
   * Reads the header at `start` into the entry, and finds the payload. Returns the record's length, 0 if it
   * goes on past `end`, or -1 if no record starts there.
   *
   * `version` is 2 or 3 to say what a 24-byte header is, or 1 to say that the padding means nothing.
   */
  decodeHeader(bytes: Uint8Array, start: number, end: number, version: LoggerEntryVersion = 3): number {
    if (end - start < LOGGER_HEADER_BYTES[1]) return 0;
    const { entry } = this;
    entry.useBytes(bytes);
    const { view } = entry;
    const statedBytes = version === 1 ? 0 : view.getUint16(start + At.HEADER_SIZE, true);
    const headerBytes = statedBytes || LOGGER_HEADER_BYTES[1];
    const length = headerBytes + view.getUint16(start + At.PAYLOAD_SIZE, true);
    const nanoseconds = view.getUint32(start + At.NSEC, true);
    if (headerBytes < LOGGER_HEADER_BYTES[1] || headerBytes > MAX_HEADER_BYTES || headerBytes % 4 !== 0) {
      return -1;
    }
    if (length > MAX_LOGGER_ENTRY_BYTES || nanoseconds >= NS_PER_SECOND) return -1;
    if (start + length > end) return 0;
    entry.pid = view.getInt32(start + At.PID, true);
    entry.tid = view.getInt32(start + At.TID, true);
    entry.stamps = Stamp.SENT_REAL;
    entry.sentRealSec = view.getUint32(start + At.SEC, true);
    entry.sentRealNsec = nanoseconds;
    const id = headerBytes > At.ID ? view.getInt32(start + At.ID, true) : ABSENT;
    const idIsUid = version === 2 && headerBytes === LOGGER_HEADER_BYTES[2];
    this.logId = idIsUid ? ABSENT : id;
    entry.uid = idIsUid ? id : headerBytes > At.UID ? view.getInt32(start + At.UID, true) : ABSENT;
    this.payloadStart = start + headerBytes;
    this.payloadEnd = start + length;
    return length;
  }

  /** Reads the payload that {@link decodeHeader} found as text. */
  decodeText(): void {
    decodeTextPayload(this.entry, this.payloadStart, this.payloadEnd);
  }
}

/**
 * Points an entry at the priority, tag and message in a range of its bytes. Any bytes will do: the last NUL
 * may have been cut off, and text with no tag's end in reach is all message.
 */
export function decodeTextPayload(entry: RawEntry, start: number, end: number): void {
  const { bytes, view } = entry;
  const tagStart = Math.min(start + 1, end);
  const tagEnd = findNul(view, tagStart, end);
  const hasTag = tagEnd < end && tagEnd - tagStart <= MAX_TAG_BYTES;
  entry.priority = start < end ? bytes[start]! : 0;
  entry.tagStart = tagStart;
  entry.tagLength = hasTag ? tagEnd - tagStart : 0;
  entry.messageStart = hasTag ? tagEnd + 1 : tagStart;
  entry.messageLength = end - entry.messageStart;
  if (entry.messageLength > 0 && bytes[end - 1] === 0) entry.messageLength--;
}

/** Writes the header for a payload that follows it, and returns its length. */
export function encodeLoggerHeader(
  entry: RawEntry,
  version: LoggerEntryVersion,
  logId: number,
  payloadBytes: number,
  into: DataView,
  start: number,
): number {
  const stamp = closestStamp(entry.stamps, Stamp.SENT_REAL);
  into.setUint16(start + At.PAYLOAD_SIZE, payloadBytes, true);
  into.setUint16(start + At.HEADER_SIZE, version === 1 ? 0 : LOGGER_HEADER_BYTES[version], true);
  into.setInt32(start + At.PID, Math.max(0, entry.pid), true);
  into.setInt32(start + At.TID, Math.max(0, entry.tid), true);
  into.setUint32(start + At.SEC, entry.seconds(stamp), true);
  into.setUint32(start + At.NSEC, entry.nanoseconds(stamp), true);
  if (version >= 2) into.setInt32(start + At.ID, version === 2 ? entry.uid : logId, true);
  if (version === 4) into.setInt32(start + At.UID, entry.uid, true);
  return LOGGER_HEADER_BYTES[version];
}

/**
 * How much of an entry's message, from `offset` on, goes in a text payload of at most `maxPayloadBytes`.
 * A long message goes as several payloads, cut between characters.
 */
export function textPieceLength(entry: RawEntry, offset: number, maxPayloadBytes: number): number {
  const roomBytes = maxPayloadBytes - TEXT_PAYLOAD_OVERHEAD_BYTES - entry.tagLength;
  if (entry.messageLength - offset <= roomBytes) return entry.messageLength - offset;
  const start = entry.messageStart + offset;
  return characterBoundary(entry.bytes, start + roomBytes) - start;
}

/** Writes a text payload with `length` bytes of the message from `offset` on, and returns its length. */
export function encodeTextPayload(
  entry: RawEntry,
  offset: number,
  length: number,
  into: DataView,
  start: number,
): number {
  const messageAt = start + entry.tagLength + 2;
  into.setUint8(start, entry.priority);
  copyBytes(entry.view, entry.tagStart, into, start + 1, entry.tagLength);
  into.setUint8(messageAt - 1, 0);
  copyBytes(entry.view, entry.messageStart + offset, into, messageAt, length);
  into.setUint8(messageAt + length, 0);
  return entry.tagLength + length + TEXT_PAYLOAD_OVERHEAD_BYTES;
}
