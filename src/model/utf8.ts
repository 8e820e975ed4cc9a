import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES } from "./raw_entry.ts";

/** A tag or message: a string, or bytes that are logged as they are. */
export type Text = string | Uint8Array;

const encoder = new TextEncoder();
/** Room for the longest `[truncated N bytes]`. */
const MARKER_BYTES = 32;

function isContinuation(byte: number | undefined): boolean {
  return byte !== undefined && (byte & 0xc0) === 0x80;
}

/** The nearest index at or before `at` that splits no character. */
export function characterBoundary(bytes: Uint8Array, at: number): number {
  for (let back = 0; back < 4 && back <= at; back++) {
    if (!isContinuation(bytes[at - back])) return at - back;
  }
  return at;
}

/** The length of the valid multi-byte character at `at`, or 0. */
export function characterLength(bytes: Uint8Array, at: number, end: number): number {
  const lead = bytes[at]!;
  const length = lead < 0xc2 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : lead < 0xf5 ? 4 : 0;
  if (length === 0 || at + length > end) return 0;
  for (let index = 1; index < length; index++) if (!isContinuation(bytes[at + index])) return 0;
  const second = bytes[at + 1]!;
  const overlong = (lead === 0xe0 && second < 0xa0) || (lead === 0xf0 && second < 0x90);
  const outOfRange = (lead === 0xed && second > 0x9f) || (lead === 0xf4 && second > 0x8f);
  return overlong || outOfRange ? 0 : length;
}

/**
 * Cuts a message of `totalBytes`, whose first `limitBytes` are in `message`, and ends it in
 * `[truncated N bytes]`. Returns the new length, which is at most `limitBytes`.
 */
export function markTruncated(
  message: Uint8Array,
  totalBytes: number,
  limitBytes: number = MAX_MESSAGE_BYTES,
): number {
  const kept = characterBoundary(message, limitBytes - MARKER_BYTES);
  return kept + encoder.encodeInto(`[truncated ${totalBytes - kept} bytes]`, message.subarray(kept)).written;
}

/** Writes a message to `into`, which is {@link MAX_MESSAGE_BYTES} long, and returns its length. */
export function encodeMessage(message: Text, into: Uint8Array): number {
  if (typeof message === "string") {
    const { read, written } = encoder.encodeInto(message, into);
    return read === message.length
      ? written
      : markTruncated(into, written + encoder.encode(message.slice(read)).length);
  }
  into.set(message.length > into.length ? message.subarray(0, into.length) : message);
  return message.length > into.length ? markTruncated(into, message.length) : message.length;
}

/** Writes a tag at `start`, cut between characters at {@link MAX_TAG_BYTES}, and returns its length. */
export function encodeTag(tag: Text, into: Uint8Array, start: number): number {
  if (typeof tag === "string" && tag.length <= MAX_TAG_BYTES) {
    let length = 0;
    for (let code; length < tag.length && (code = tag.charCodeAt(length)) < 0x80; length++) {
      into[start + length] = code;
    }
    if (length === tag.length) return length;
  }
  const bytes = typeof tag === "string" ? encoder.encode(tag.slice(0, MAX_TAG_BYTES + 1)) : tag;
  const length = bytes.length > MAX_TAG_BYTES ? characterBoundary(bytes, MAX_TAG_BYTES) : bytes.length;
  into.set(bytes.subarray(0, length), start);
  return length;
}
