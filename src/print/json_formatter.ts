import { BUFFERS } from "../model/buffer.ts";
import { copyBytes } from "../model/bytes.ts";
import { parseLoss } from "../model/loss.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import { priorityLetter } from "../model/priority.ts";
import { ABSENT, MAX_MESSAGE_BYTES, RawEntry } from "../model/raw_entry.ts";
import { TIMESTAMPS } from "../model/timestamp.ts";
import { Escape, MAX_ESCAPED_BYTES, putEscaped } from "./escape.ts";
import type { OutputBuffer } from "./output_buffer.ts";

/** More than the keys, numbers and punctuation of any entry. */
const MAX_FRAMING_BYTES = 512;
/** Twice this is the longest message that readers of saved logs expect. Only one full of escapes is longer. */
const MAX_REPEATED_BYTES = MAX_MESSAGE_BYTES * MAX_ESCAPED_BYTES / 2;
const MAX_NAMES = 1024;
const BUFFER_MEMBERS = BUFFERS.map((name) => `"buffer":"${name}",`);
const STAMP_KEYS = TIMESTAMPS.map((name) => `,"${name}":"`);

function putMember(out: OutputBuffer, key: string, value: number): void {
  out.putAscii(key);
  out.putNumber(value);
}

/** The names of recent programs, each as the tag of an entry, which is what can be escaped. */
const names = new Map<string, RawEntry>();

function putProcess(out: OutputBuffer, process: string): void {
  let name = names.get(process);
  if (name === undefined) {
    if (names.size >= MAX_NAMES) names.clear();
    name = new RawEntry();
    name.setText(process, "");
    names.set(process, name);
  }
  out.putAscii(',"process":"');
  putEscaped(out, name, 0, name.tagLength, Escape.JSON, false);
  out.putAscii('"');
}

/** One object on one line. What the entry lacks is left out. `msg` repeats `message` for Tizen's tools. */
export function writeJson(entry: RawEntry, out: OutputBuffer, isCompact = false): void {
  const textBytes = entry.tagLength + 2 * entry.messageLength + 3 * entry.process.length;
  out.reserve(MAX_FRAMING_BYTES + textBytes * MAX_ESCAPED_BYTES);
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
  if (entry.process !== "") putProcess(out, entry.process);
  out.putAscii(',"message":"');
  const messageStart = out.length;
  putEscaped(out, entry, entry.messageStart, entry.messageStart + entry.messageLength, Escape.JSON, false);
  out.putAscii('"');
  const length = out.length - messageStart;
  if (!isCompact && length <= MAX_REPEATED_BYTES) {
    out.putAscii(',"msg":"');
    copyBytes(out.view, messageStart, out.view, out.length, length);
    out.length += length;
  }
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
  const cause = lost === NOT_A_NOTICE ? undefined : parseLoss(entry.message())?.cause;
  if (cause !== undefined) out.putAscii(`,"cause":"${cause}"`);
  out.putAscii("}\n");
}
