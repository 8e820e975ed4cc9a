import { bufferId } from "../../log/buffer.ts";
import { parsePriority } from "../../log/priority.ts";
import { ABSENT, type RawEntry } from "../../log/raw_entry.ts";
import { Stamp, TIMESTAMPS } from "../../log/timestamp.ts";
import { priorityOfLetter } from "./line_parser.ts";

const SECONDS_FIELDS = ["sentMonoSec", "sentRealSec", "recvMonoSec", "recvRealSec"] as const;
const NANOSECONDS_FIELDS = ["sentMonoNsec", "sentRealNsec", "recvMonoNsec", "recvRealNsec"] as const;
const TIME = /^(-?\d{1,15})(?:\.(\d{1,9}))?$/;

type Members = Readonly<Record<string, unknown>>;

const decoder = new TextDecoder("utf-8", { fatal: true });
const encoder = new TextEncoder();

function parseObject(line: Uint8Array): Members | undefined {
  try {
    return JSON.parse(decoder.decode(line));
  } catch {
    return undefined;
  }
}

function isId(value: unknown): value is number {
  return typeof value === "number" && ((value | 0) === value || value >>> 0 === value);
}

function setTimes(members: Members, entry: RawEntry): boolean {
  entry.stamps = Stamp.NONE;
  for (let index = 0; index < TIMESTAMPS.length; index++) {
    const value = members[TIMESTAMPS[index]!];
    if (value === undefined || value === null) continue;
    const match = typeof value === "object" ? null : TIME.exec(String(value));
    if (match === null) return false;
    entry.stamps |= 1 << index;
    entry[SECONDS_FIELDS[index]!] = Number(match[1]);
    entry[NANOSECONDS_FIELDS[index]!] = Number((match[2] ?? "").padEnd(9, "0"));
  }
  return true;
}

function setHeader(members: Members, entry: RawEntry): boolean {
  const { buffer, priority } = members;
  const pid = members.pid ?? ABSENT;
  const tid = members.tid ?? ABSENT;
  const uid = members.uid ?? ABSENT;
  if (typeof priority !== "string" || !isId(pid) || !isId(tid) || !isId(uid)) return false;
  entry.priority = priority.length === 1 ? priorityOfLetter(priority.charCodeAt(0)) : ABSENT;
  if (entry.priority < 0) entry.priority = parsePriority(priority) ?? ABSENT;
  entry.buffer = typeof buffer === "string" ? bufferId(buffer) : ABSENT;
  entry.pid = pid | 0;
  entry.tid = tid | 0;
  entry.uid = uid | 0;
  return entry.priority >= 0 && setTimes(members, entry);
}

/**
 * Parses a line of the `json` layout, which is in `entry.bytes` and starts with a brace. On success the tag and
 * the message, which are never longer than their JSON, take the line's place.
 */
export function parseJsonLine(entry: RawEntry, start: number, end: number): boolean {
  const line = entry.bytes.subarray(start, end);
  const members = parseObject(line);
  if (members === undefined) return false;
  const { tag = "", message } = members;
  if (typeof tag !== "string" || typeof message !== "string" || !setHeader(members, entry)) return false;
  entry.messageStart = start;
  entry.messageLength = encoder.encodeInto(message, line).written;
  entry.tagStart = start + entry.messageLength;
  entry.tagLength = encoder.encodeInto(tag, line.subarray(entry.messageLength)).written;
  return true;
}
