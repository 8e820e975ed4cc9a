import { Buffer } from "node:buffer";
import { RawEntry } from "../../src/model/raw_entry.ts";
import { NO_ENTRY } from "../../src/protocol/native/frame.ts";
import { decodeLine, MAX_LINE_BYTES } from "../../src/protocol/native/stream_line.ts";
import { assert } from "./assert.ts";

/** The messages of a stream that comes in reads of `readBytes`, as Latin-1, so that each byte is one character. */
export function streamLines(input: Uint8Array, readBytes: number = input.length) {
  const entry = new RawEntry();
  const lines: string[] = [];
  let at = 0;
  entry.useBytes(input);
  const decodeUpTo = (end: number, isLast: boolean) => {
    for (let used; at < end && (used = decodeLine(entry, at, end, 4, isLast)) > 0; at += used) {
      if (entry.priority !== NO_ENTRY) lines.push(Buffer.from(entry.messageBytes()).toString("latin1"));
    }
    assert.ok(end - at < (isLast ? 1 : MAX_LINE_BYTES));
  };
  for (let end = readBytes; end < input.length; end += readBytes) decodeUpTo(end, false);
  decodeUpTo(input.length, false);
  decodeUpTo(input.length, true);
  return lines;
}

/** The same by the documented rule, for input with no overlong line. */
export function expectedLines(input: Uint8Array) {
  const text = Buffer.from(input).toString("latin1");
  return [...text.matchAll(/([^\n\0]*?)\r?\n|([^\n\0]+)\0?|\0/g)].flatMap(([, ended, other]) =>
    ended ?? other ?? []
  );
}
