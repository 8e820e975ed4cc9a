// The level that a line of redirected output can name for itself.
import { byteText } from "../../model/byte_text.ts";
import { findEither } from "../../model/bytes.ts";
import { Char } from "../../model/char.ts";
import { Priority } from "../../model/priority.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { priorityOfLevel } from "../syslog_level.ts";

const PREFIX_BYTES = "<3>".length;
const MAX_SYSLOG_LEVEL = 7;
/** What follows a string's opening quote if it is the key of a level. */
const LEVEL_MEMBER = /^(?:level|levelname|severity|log\.level)" ?: ?(?:(\d{1,3})\b|"(\w+)")/;
const MAX_MEMBER_BYTES = 32;
const KEY_INITIALS = ["l".charCodeAt(0), "s".charCodeAt(0)];

const { VERBOSE, DEBUG, INFO, WARN, ERROR, FATAL } = Priority;
/** pino's and bunyan's numbers, by tens from 10. */
const BY_TENS = [VERBOSE, DEBUG, INFO, WARN, ERROR, FATAL];
const BY_NAME: readonly (readonly [RegExp, Priority])[] = [
  [/^(?:info|notice|http)/i, INFO],
  [/^debug/i, DEBUG],
  [/^warn/i, WARN],
  [/^err/i, ERROR],
  [/^(?:trace|verbose|silly)/i, VERBOSE],
  [/^(?:fatal|crit|alert|emerg|panic)/i, FATAL],
];

function priorityOfMember(text: string): Priority | undefined {
  const [, number, name = ""] = LEVEL_MEMBER.exec(text) ?? [];
  if (number === undefined) return BY_NAME.find(([names]) => names.test(name))?.[1];
  if (Number(number) <= MAX_SYSLOG_LEVEL) return priorityOfLevel(Number(number));
  return BY_TENS[Math.min(Math.floor(Number(number) / 10), BY_TENS.length) - 1];
}

/** Looks at the object's own members only, and builds nothing of it. */
function jsonPriority({ bytes, view }: RawEntry, start: number, end: number): Priority | undefined {
  let depth = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at];
    if (byte === Char.OPEN_BRACE) depth++;
    if (byte === Char.CLOSE_BRACE) depth--;
    if (byte !== Char.QUOTE) continue;
    if (depth === 1 && KEY_INITIALS.includes(bytes[at + 1]!)) {
      const priority = priorityOfMember(
        byteText(bytes.subarray(at + 1, Math.min(end, at + MAX_MEMBER_BYTES))),
      );
      if (priority !== undefined) return priority;
    }
    at = findEither(view, at + 1, end, Char.QUOTE, Char.BACKSLASH);
    while (at < end && bytes[at] === Char.BACKSLASH) {
      at = findEither(view, Math.min(end, at + 2), end, Char.QUOTE, Char.BACKSLASH);
    }
  }
  return undefined;
}

/** Takes the entry's priority from a prefix such as `<3>`, which is removed, or from a JSON object's level. */
export function applyLevel(entry: RawEntry): void {
  const { bytes, messageStart: start, messageLength: length } = entry;
  if (length < PREFIX_BYTES) return;
  const level = bytes[start + 1]! - Char.ZERO;
  if (bytes[start] === Char.OPEN_BRACE) {
    entry.priority = jsonPriority(entry, start, start + length) ?? entry.priority;
  } else if (
    bytes[start] === Char.LESS && bytes[start + 2] === Char.GREATER && level >= 0 && level <= MAX_SYSLOG_LEVEL
  ) {
    entry.priority = priorityOfLevel(level);
    entry.messageStart += PREFIX_BYTES;
    entry.messageLength -= PREFIX_BYTES;
  }
}
