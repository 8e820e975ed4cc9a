import { BUFFERS } from "../model/buffer.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import { priorityLetter } from "../model/priority.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { TIMESTAMPS } from "../model/timestamp.ts";
import { Escape, MAX_ESCAPED_BYTES, putEscaped } from "./escape.ts";
import type { OutputBuffer } from "./output_buffer.ts";

/** More than the keys, numbers and punctuation of any entry. */
const MAX_FRAMING_BYTES = 512;
const BUFFER_MEMBERS = BUFFERS.map((name) => `"buffer":"${name}",`);
const STAMP_KEYS = TIMESTAMPS.map((name) => `,"${name}":"`);

function putMember(out: OutputBuffer, key: string, value: number): void {
  out.putAscii(key);
  out.putNumber(value);
}

/** One object on one line. What the entry lacks is left out. */
export function writeJson(entry: RawEntry, out: OutputBuffer): void {
  out.reserve(MAX_FRAMING_BYTES + (entry.tagLength + entry.messageLength) * MAX_ESCAPED_BYTES);
  out.putAscii("{");
  if (entry.buffer !== ABSENT) out.putAscii(BUFFER_MEMBERS[entry.buffer]!);
  out.putAscii('"priority":"');
  out.putAscii(priorityLetter(entry.priority));
  out.putAscii('","tag":"');
  putEscaped(out, entry, entry.tagStart, entry.tagStart + entry.tagLength, Escape.JSON, false);
  out.putAscii('"');
  if (entry.pid !== ABSENT) putMember(out, ',"pid":', entry.pid);
  if (entry.tid !== ABSENT) putMember(out, ',"tid":', entry.tid);
  if (entry.uid !== ABSENT) putMember(out, ',"uid":', entry.uid >>> 0);
  out.putAscii(',"message":"');
  putEscaped(out, entry, entry.messageStart, entry.messageStart + entry.messageLength, Escape.JSON, false);
  out.putAscii('"');
  for (let index = 0; index < STAMP_KEYS.length; index++) {
    const stamp = 1 << index;
    if ((entry.stamps & stamp) === 0) continue;
    putMember(out, STAMP_KEYS[index]!, entry.seconds(stamp));
    out.putAscii(".");
    out.putDigits(entry.nanoseconds(stamp), 9);
    out.putAscii('"');
  }
  const lost = lostCount(entry);
  if (lost !== NOT_A_NOTICE) putMember(out, ',"lost":', lost);
  out.putAscii("}\n");
}
