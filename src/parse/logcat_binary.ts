import { bufferId } from "../model/buffer.ts";
import { findNul } from "../model/bytes.ts";
import { Priority } from "../model/priority.ts";
import { ABSENT, RawEntry } from "../model/raw_entry.ts";
import { decodeEvent } from "../protocol/android/binary_event.ts";
import {
  ANDROID_BUFFERS,
  bufferOfAndroidId,
  isBinaryId,
  useEventPayload,
} from "../protocol/android/buffers.ts";
import { LoggerEntryDecoder } from "../protocol/android/logger_entry.ts";
import { Decoded } from "../protocol/tizen3/entry.ts";
import type { Decoder, Window } from "./input.ts";
import { BinaryLogDecoder } from "./records.ts";

/** Whether a 24-byte header ends in a uid, as in version 2, and not in a buffer's number. */
function showsVersion2({ logId, entry }: LoggerEntryDecoder): boolean {
  return entry.uid === ABSENT && logId >= ANDROID_BUFFERS.length;
}

/** Root's uid is also a buffer's number, so the records that have been read already are asked too. */
function startsAsVersion2({ bytes, start, end }: Window): boolean {
  const record = new LoggerEntryDecoder(new RawEntry());
  for (let at = start;;) {
    const length = record.decodeHeader(bytes, at, end);
    if (length <= 0) return false;
    if (showsVersion2(record)) return true;
    at += length;
  }
}

/** For a record that names no buffer: whether it is a whole event, and not a priority and two strings. */
function looksLikeEvent({ entry: { bytes, view }, payloadStart, payloadEnd }: LoggerEntryDecoder): boolean {
  const tagEnd = findNul(view, payloadStart + 1, payloadEnd);
  const isText = bytes[payloadStart]! <= Priority.SILENT &&
    findNul(view, tagEnd + 1, payloadEnd) === payloadEnd - 1;
  return !isText && !decodeEvent(bytes.subarray(payloadStart, payloadEnd)).isMalformed;
}

/** Reads what `logcat -B` writes, with headers of any version. Events stay binary. */
export function logcatBinaryDecoder(window: Window, entry: RawEntry): Decoder {
  const record = new LoggerEntryDecoder(entry);
  const buffers = ANDROID_BUFFERS.map((_, id) => bufferId(bufferOfAndroidId(id) ?? ""));
  let isVersion2 = startsAsVersion2(window);
  return new BinaryLogDecoder(window, entry, (_, start, end) => {
    const length = record.decodeHeader(window.bytes, start, end, isVersion2 ? 2 : 3);
    if (length <= 0) return length === 0 ? Decoded.INCOMPLETE : Decoded.BAD_HEADER;
    if (record.payloadStart === record.payloadEnd) return Decoded.BAD_LENGTH;
    if (showsVersion2(record)) {
      isVersion2 = true;
      record.decodeHeader(window.bytes, start, end, 2);
    }
    entry.buffer = buffers[record.logId] ?? ABSENT;
    const isEvent = record.logId === ABSENT ? looksLikeEvent(record) : isBinaryId(record.logId);
    if (isEvent) useEventPayload(entry, record.payloadStart, record.payloadEnd);
    else record.decodeText();
    return length;
  });
}
