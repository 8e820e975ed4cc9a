// Our entry on a pipe: a header, the message, then the tag. One thread writes to a pipe, so a frame may be
// longer than what the kernel writes atomically. The daemon knows the pid and uid from the connection.
import { viewOf } from "../../model/bytes.ts";
import { Priority } from "../../model/priority.ts";
import { type Instant, MAX_MESSAGE_BYTES, MAX_TAG_BYTES, type RawEntry } from "../../model/raw_entry.ts";
import { NS_PER_SECOND } from "../../model/timestamp.ts";
import { encodeMessage, encodeTag, type Text } from "../../model/utf8.ts";
import { Decoded } from "../tizen3/entry.ts";

export const At = {
  LENGTH: 0,
  KIND: 4,
  PRIORITY: 5,
  TAG_LENGTH: 6,
  TID: 8,
  MONO_SEC: 12,
  MONO_NSEC: 16,
  REAL_SEC: 20,
  REAL_NSEC: 24,
  MESSAGE: 28,
} as const;
export const Kind = { ENTRY: 0xe1, DOORBELL: 0xe2 } as const;

export const MAX_PIPE_FRAME_BYTES = At.MESSAGE + MAX_MESSAGE_BYTES + MAX_TAG_BYTES;

/** A frame with no entry, which has the daemon look at the writer's loss ledger. */
export const DOORBELL: Uint8Array = new Uint8Array([At.TID, 0, 0, 0, Kind.DOORBELL, 0, 0, 0]);

/** The priority that a decoder gives to bytes which hold no entry. */
export const NO_ENTRY = -1;

/** Builds one frame at a time in `bytes`. */
export class FrameEncoder {
  readonly bytes: Uint8Array = new Uint8Array(MAX_PIPE_FRAME_BYTES);
  readonly #view = viewOf(this.bytes);
  readonly #message = this.bytes.subarray(At.MESSAGE, At.MESSAGE + MAX_MESSAGE_BYTES);

  /** Returns the frame's length. */
  encode(priority: number, tag: Text, message: Text, tid: number, now: Instant): number {
    const view = this.#view;
    const tagAt = At.MESSAGE + encodeMessage(message, this.#message);
    const tagLength = encodeTag(tag, this.bytes, tagAt);
    view.setUint32(At.LENGTH, tagAt + tagLength, true);
    view.setUint8(At.KIND, Kind.ENTRY);
    view.setUint8(At.PRIORITY, priority);
    view.setUint16(At.TAG_LENGTH, tagLength, true);
    view.setInt32(At.TID, tid, true);
    view.setUint32(At.MONO_SEC, now.monoSec, true);
    view.setUint32(At.MONO_NSEC, now.monoNsec, true);
    view.setUint32(At.REAL_SEC, now.realSec, true);
    view.setUint32(At.REAL_NSEC, now.realNsec, true);
    return tagAt + tagLength;
  }
}

/**
 * Decodes the frame at `start` of `entry.bytes`, which are valid up to `end`. Sets the priority, tid, times of
 * sending and text. Returns the frame's length or a {@link Decoded}.
 */
export function decodeFrame(entry: RawEntry, start: number, end: number): number {
  const view = entry.view;
  if (end - start < At.TID) return Decoded.INCOMPLETE;
  const length = view.getInt32(start + At.LENGTH, true);
  const kind = view.getUint8(start + At.KIND);
  if (kind === Kind.DOORBELL && length === DOORBELL.length) {
    entry.priority = NO_ENTRY;
    return length;
  }
  const priority = view.getUint8(start + At.PRIORITY);
  const tagLength = view.getUint16(start + At.TAG_LENGTH, true);
  const messageLength = length - At.MESSAGE - tagLength;
  if (messageLength < 0 || messageLength > MAX_MESSAGE_BYTES || tagLength > MAX_TAG_BYTES) {
    return Decoded.BAD_LENGTH;
  }
  if (kind !== Kind.ENTRY || priority > Priority.SILENT) return Decoded.BAD_HEADER;
  if (end - start < length) return Decoded.INCOMPLETE;
  const monoNsec = view.getUint32(start + At.MONO_NSEC, true);
  const realNsec = view.getUint32(start + At.REAL_NSEC, true);
  if (monoNsec >= NS_PER_SECOND || realNsec >= NS_PER_SECOND) return Decoded.BAD_HEADER;
  entry.priority = priority;
  entry.tid = view.getInt32(start + At.TID, true);
  entry.sentMonoSec = view.getUint32(start + At.MONO_SEC, true);
  entry.sentMonoNsec = monoNsec;
  entry.sentRealSec = view.getUint32(start + At.REAL_SEC, true);
  entry.sentRealNsec = realNsec;
  entry.messageStart = start + At.MESSAGE;
  entry.messageLength = messageLength;
  entry.tagStart = entry.messageStart + messageLength;
  entry.tagLength = tagLength;
  return length;
}
