// What one daemon tells the next about a stream: the request, which has a version. A daemon that stops in good
// order adds one byte, and then any unfinished line.
import { MAX_REQUEST_BYTES, messageLength } from "./messages.ts";
import { MAX_LINE_BYTES } from "./stream_line.ts";

const STOPPED = 1;
export const MAX_STREAM_RECORD_BYTES = MAX_REQUEST_BYTES + 1 + MAX_LINE_BYTES;

export interface StreamRecord {
  request: Uint8Array;
  /** Nothing while a daemon reads the stream, and so after a kill. */
  unfinished: Uint8Array | undefined;
}

export function encodeStreamRecord({ request, unfinished }: StreamRecord): Uint8Array {
  if (unfinished === undefined) return request;
  const bytes = new Uint8Array(request.length + 1 + unfinished.length);
  bytes.set(request);
  bytes[request.length] = STOPPED;
  bytes.set(unfinished, request.length + 1);
  return bytes;
}

export function decodeStreamRecord(bytes: Uint8Array): StreamRecord {
  const request = bytes.slice(0, messageLength(bytes));
  const lineAt = request.length + 1;
  return {
    request,
    unfinished: bytes.length < lineAt ? undefined : bytes.slice(lineAt, lineAt + MAX_LINE_BYTES),
  };
}
