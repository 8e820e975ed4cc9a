// What goes over the write and control sockets. Every message has Tizen 3's three-byte header; ours add a
// version. See docs/formats.md.
import { viewOf } from "../../model/bytes.ts";
import { isPriority } from "../../model/priority.ts";
import { MAX_TAG_BYTES } from "../../model/raw_entry.ts";
import { encodeTag, type Text } from "../../model/utf8.ts";
import { TIZEN3_HEADER_BYTES } from "../tizen3/messages.ts";

export const PROTOCOL_VERSION = 1;
export const MAX_REQUEST_BYTES = 512;

export const Request = {
  TIZEN3_PIPE: 0x01,
  TIZEN3_CLEAR: 0x02,
  TIZEN3_READ: 0x03,
  /** Write socket. May carry a loss ledger; the answer carries a pipe. */
  PIPE: 0x40,
  /** Control socket. The answer has the ring's id, the first position and the end of what is stored; a feed follows. */
  READ: 0x41,
  /** Control socket. */
  CLEAR: 0x42,
  /** Control socket. The answer has the capacity, the bytes used and the entries stored. */
  USAGE: 0x43,
  /** Control socket. Takes the new capacity, which holds until the daemon restarts. */
  RESIZE: 0x44,
  /** Write socket. Has a priority and a tag; the answer carries a pipe for lines of text. */
  STREAM: 0x50,
  /** Write socket. Has the length of a frame and carries it in a memory file; the answer comes once it is on disk. */
  CRITICAL: 0x51,
} as const;

/** The position in a `READ` request that stands for "after everything stored". */
export const NEXT_POSITION = -1;
/** The third number of a `READ` request, from a reader that understands frames with programs' names. */
export const WANTS_NAMES = 1;

export const At = {
  LENGTH: 0,
  REQUEST: 1,
  FLAGS: 2,
  VERSION: 3,

  ERRNO: 4,
  LONG_LENGTH: 6,
  NUMBERS: 8,
  STREAM_PRIORITY: 8,
  STREAM_TAG: 9,
} as const;
/** In one of our messages, this length says that the real one is the u16 at `LONG_LENGTH`. */
export const LONG = 255;
const ANSWER_FLAG = 1;
/** In a request for a stream: a line may name its own level. An older daemon ignores it. */
const LEVELS_FLAG = 2;
export const MIN_MESSAGE_BYTES = TIZEN3_HEADER_BYTES;

/** A message of either protocol. Tizen 3's have only `request` and `bytes`. */
export interface Message {
  request: number;
  version: number;
  /** In an answer: 0, or why the request was refused. */
  errno: number;
  numbers: number[];
  bytes: Uint8Array;
}

export function isTizen3(request: number): boolean {
  return request < Request.PIPE;
}

function withHeader(bytes: Uint8Array, request: number, flags: number, errno: number): Uint8Array {
  bytes.set([Math.min(bytes.length, LONG), request, flags, PROTOCOL_VERSION, errno]);
  if (bytes.length >= LONG) viewOf(bytes).setUint16(At.LONG_LENGTH, bytes.length, true);
  return bytes;
}

function encode(request: number, flags: number, errno: number, numbers: readonly number[]): Uint8Array {
  const bytes = withHeader(new Uint8Array(At.NUMBERS + numbers.length * 8), request, flags, errno);
  numbers.forEach((value, index) => viewOf(bytes).setFloat64(At.NUMBERS + index * 8, value, true));
  return bytes;
}

export function encodeRequest(request: number, numbers: readonly number[] = []): Uint8Array {
  return encode(request, 0, 0, numbers);
}

export function encodeAnswer(request: number, numbers: readonly number[] = []): Uint8Array {
  return encode(request, ANSWER_FLAG, 0, numbers);
}

export function encodeRefusal(request: number, errno: number): Uint8Array {
  return encode(request, ANSWER_FLAG, Math.abs(errno), []);
}

/** What each line of a stream is logged with. */
export interface StreamLabel {
  priority: number;
  tag: Uint8Array;
  levels: boolean;
}

export function encodeStreamRequest(priority: number, tag: Text, levels = false): Uint8Array {
  const bytes = new Uint8Array(At.STREAM_TAG + MAX_TAG_BYTES);
  bytes[At.STREAM_PRIORITY] = priority;
  const length = At.STREAM_TAG + encodeTag(tag, bytes, At.STREAM_TAG);
  return withHeader(bytes.subarray(0, length), Request.STREAM, levels ? LEVELS_FLAG : 0, 0);
}

/** Nothing, unless the message is a valid request for a stream. */
export function streamLabel({ request, bytes }: Message): StreamLabel | undefined {
  const priority = bytes[At.STREAM_PRIORITY] ?? 0;
  const tag = bytes.subarray(At.STREAM_TAG);
  const isValid = request === Request.STREAM && isPriority(priority) && tag.length <= MAX_TAG_BYTES;
  return isValid ? { priority, tag, levels: (bytes[At.FLAGS]! & LEVELS_FLAG) !== 0 } : undefined;
}

/**
 * The length that a message announces, or 0 if that is past {@link MAX_REQUEST_BYTES}. With zeros in place of the
 * bytes that have not come yet, it is never more than the real length.
 */
export function messageLength(bytes: Uint8Array): number {
  if (bytes[At.LENGTH] !== LONG || isTizen3(bytes[At.REQUEST] ?? 0)) return bytes[At.LENGTH]!;
  const length = Math.max(LONG, (bytes[At.LONG_LENGTH] ?? 0) | (bytes[At.LONG_LENGTH + 1] ?? 0) << 8);
  return length > MAX_REQUEST_BYTES ? 0 : length;
}

/** Decodes exactly one message's bytes. */
export function decodeMessage(bytes: Uint8Array): Message {
  const request = bytes[At.REQUEST] ?? 0;
  const numbers: number[] = [];
  if (isTizen3(request)) return { request, version: 0, errno: 0, numbers, bytes };
  for (let at = At.NUMBERS; at + 8 <= bytes.length; at += 8) numbers.push(viewOf(bytes).getFloat64(at, true));
  return { request, version: bytes[At.VERSION] ?? 0, errno: bytes[At.ERRNO] ?? 0, numbers, bytes };
}
