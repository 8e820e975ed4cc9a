// What goes over the write and control sockets. Every message has Tizen 3's three-byte header; ours add a
// version. See docs/formats.md.
import { viewOf } from "../../log/bytes.ts";

export const PROTOCOL_VERSION = 1;
export const MAX_REQUEST_BYTES = 255;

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
} as const;

/** Tizen 3's answers, which carry a pipe's write or read end. */
export const TIZEN3_WRITE_ANSWER: Uint8Array = new Uint8Array([3, 1, 3]);
export const TIZEN3_READ_ANSWER: Uint8Array = new Uint8Array([3, 1, 5]);

/** The position in a `READ` request that stands for "after everything stored". */
export const NEXT_POSITION = -1;

const At = { LENGTH: 0, REQUEST: 1, FLAGS: 2, VERSION: 3, TIZEN3_DATA: 3, ERRNO: 4, NUMBERS: 8 } as const;
const ANSWER_FLAG = 1;
export const MIN_MESSAGE_BYTES = At.TIZEN3_DATA;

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

function encode(request: number, flags: number, errno: number, numbers: readonly number[]): Uint8Array {
  const bytes = new Uint8Array(At.NUMBERS + numbers.length * 8);
  bytes.set([bytes.length, request, flags, PROTOCOL_VERSION, errno]);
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

/** The length that a message's first byte announces. */
export function messageLength(bytes: Uint8Array): number {
  return bytes[At.LENGTH]!;
}

/** Decodes exactly one message's bytes. */
export function decodeMessage(bytes: Uint8Array): Message {
  const request = bytes[At.REQUEST] ?? 0;
  const numbers: number[] = [];
  if (isTizen3(request)) return { request, version: 0, errno: 0, numbers, bytes };
  for (let at = At.NUMBERS; at + 8 <= bytes.length; at += 8) numbers.push(viewOf(bytes).getFloat64(at, true));
  return { request, version: bytes[At.VERSION] ?? 0, errno: bytes[At.ERRNO] ?? 0, numbers, bytes };
}

/** The words of a Tizen 3 reader's command line. */
export function tizen3Arguments({ bytes }: Message): string[] {
  return new TextDecoder().decode(bytes.subarray(At.TIZEN3_DATA)).replace(/\0.*/s, "").split(" ").slice(1);
}
