import { BUFFERS } from "../model/buffer.ts";
import { copyBytes } from "../model/bytes.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import {
  androidIdOf,
  isBinaryEvent,
  isBinaryId,
  MAX_ANDROID_PAYLOAD_BYTES,
} from "../protocol/android/buffers.ts";
import {
  encodeLoggerHeader,
  encodeTextPayload,
  LOGGER_HEADER_BYTES,
  MAX_LOGGER_ENTRY_BYTES,
  textPieceLength,
} from "../protocol/android/logger_entry.ts";
import type { OutputBuffer } from "./output_buffer.ts";

const VERSION = 4;
const HEADER_BYTES = LOGGER_HEADER_BYTES[VERSION];
const MAIN = androidIdOf("main");
const EVENTS = androidIdOf("events");
/**
 * Android's number for each of our buffers. Its readers would take text in a binary buffer, such as a loss
 * notice, for a broken event.
 */
const TEXT_IDS = BUFFERS.map(androidIdOf).map((id) => isBinaryId(id) ? MAIN : id);

/**
 * Writes the `logger_entry` record that holds an entry's message from `offset` on, or as much of it as one
 * can. Returns where the next record would go on.
 */
export function putRecord(entry: RawEntry, offset: number, out: OutputBuffer): number {
  out.reserve(MAX_LOGGER_ENTRY_BYTES);
  const payloadAt = out.length + HEADER_BYTES;
  const finish = (id: number, payloadBytes: number): void => {
    encodeLoggerHeader(entry, VERSION, id, payloadBytes, out.view, out.length);
    out.length = payloadAt + payloadBytes;
  };
  if (isBinaryEvent(entry)) {
    // An event cannot be split. One that is longer than liblog would send reads as malformed.
    const length = Math.min(entry.messageLength, MAX_ANDROID_PAYLOAD_BYTES);
    copyBytes(entry.view, entry.messageStart, out.view, payloadAt, length);
    finish(EVENTS, length);
    return entry.messageLength;
  }
  const length = textPieceLength(entry, offset, MAX_ANDROID_PAYLOAD_BYTES);
  finish(TEXT_IDS[entry.buffer] ?? MAIN, encodeTextPayload(entry, offset, length, out.view, payloadAt));
  return offset + length;
}

/** Writes an entry as `logcat -B` does. */
export function writeRecords(entry: RawEntry, out: OutputBuffer): void {
  for (let offset = 0; (offset = putRecord(entry, offset, out)) < entry.messageLength;);
}
