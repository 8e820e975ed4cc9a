import { bufferId } from "../model/buffer.ts";
import { parsePriority } from "../model/priority.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { Stamp, TIMESTAMPS } from "../model/timestamp.ts";
import { priorityOfLetter } from "./line_parser.ts";
import { setSender } from "./sender_field.ts";
import { setStamp } from "./time_field.ts";

const TIME = /^(-?\d{1,15})(?:\.(\d{1,9}))?$/;

type Members = Readonly<Record<string, unknown>>;

const decoder = new TextDecoder();
const strictDecoder = new TextDecoder("utf-8", { fatal: true });
const encoder = new TextEncoder();

function parseObject(line: Uint8Array): Members | undefined {
  try {
    const text = decoder.decode(line);
    // The strict decoder is much the slower. A line that it refuses is kept unparsed, with its bytes.
    return JSON.parse(text.includes("\ufffd") ? strictDecoder.decode(line) : text);
  } catch {
    return undefined;
  }
}

function isMembers(value: unknown): value is Members {
  return typeof value === "object" && value !== null;
}

/** An entry of Android Studio's `.logcat` export, in our terms. */
function fromStudio({ logLevel, pid, tid, tag, processName, timestamp }: Members, message: unknown): Members {
  const { seconds, nanos = 0 }: Members = isMembers(timestamp) ? timestamp : {};
  const isTime = [seconds, nanos].every((part) => typeof part === "number" || typeof part === "string");
  const sent_real = isTime ? `${seconds}.${String(nanos).padStart(9, "0")}` : seconds;
  return {
    priority: logLevel === "ASSERT" ? "F" : logLevel,
    pid,
    tid,
    tag,
    process: processName,
    sent_real,
    message,
  };
}

/** As a signed 32-bit number. Undefined if it is there and is no such number. */
function idOf(value: unknown): number | undefined {
  const id = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value ?? ABSENT;
  return typeof id === "number" && ((id | 0) === id || id >>> 0 === id) ? id | 0 : undefined;
}

function setTimes(members: Members, entry: RawEntry): boolean {
  entry.stamps = Stamp.NONE;
  for (let index = 0; index < TIMESTAMPS.length; index++) {
    const value = members[TIMESTAMPS[index]!];
    if (value === undefined || value === null) continue;
    const match = typeof value === "object" ? null : TIME.exec(String(value));
    if (match === null) return false;
    setStamp(entry, 1 << index, Number(match[1]), Number((match[2] ?? "").padEnd(9, "0")));
  }
  return true;
}

function setHeader(members: Members, entry: RawEntry): boolean {
  const { buffer, priority } = members;
  if (typeof priority !== "string") return false;
  if (!setSender(entry, idOf(members.uid), idOf(members.pid), idOf(members.tid))) return false;
  entry.priority = priority.length === 1 ? priorityOfLetter(priority.charCodeAt(0)) : ABSENT;
  if (entry.priority < 0) entry.priority = parsePriority(priority) ?? ABSENT;
  entry.buffer = typeof buffer === "string" ? bufferId(buffer) : ABSENT;
  return entry.priority >= 0 && setTimes(members, entry);
}

/**
 * Parses a line of the `json` layout, which is in `entry.bytes` and starts with a brace. On success the tag and
 * the message, which are never longer than their JSON, take the line's place.
 */
export function parseJsonLine(entry: RawEntry, start: number, end: number): boolean {
  const line = entry.bytes.subarray(start, end);
  const parsed = parseObject(line);
  if (parsed === undefined) return false;
  const members = isMembers(parsed.header) ? fromStudio(parsed.header, parsed.message) : parsed;
  const { tag = "", msg, message = msg, process } = members;
  if (typeof tag !== "string" || typeof message !== "string" || !setHeader(members, entry)) return false;
  entry.process = typeof process === "string" ? process : "";
  entry.messageStart = start;
  entry.messageLength = encoder.encodeInto(message, line).written;
  entry.tagStart = start + entry.messageLength;
  entry.tagLength = encoder.encodeInto(tag, line.subarray(entry.messageLength)).written;
  return true;
}
