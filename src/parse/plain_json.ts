import { BUFFERS } from "../model/buffer.ts";
import { Char } from "../model/char.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { Stamp, TIMESTAMPS } from "../model/timestamp.ts";
import { priorityOfLetter } from "./line_parser.ts";
import { NO_NUMBER, type Scanner } from "./scanner.ts";
import { setSender } from "./sender_field.ts";
import { setStamp } from "./time_field.ts";

const BUFFER_VALUES = BUFFERS.map((name) => `${name}",`);
const STAMP_KEYS = TIMESTAMPS.map((name) => `,"${name}":"`);

/** Moves to the end of a string, or to its first escape. Returns how far that was. */
function skipString(scanner: Scanner): number {
  const { bytes, at: start, end } = scanner;
  let at = start;
  while (at < end && bytes[at] !== Char.QUOTE && bytes[at] !== Char.BACKSLASH) at++;
  scanner.at = at;
  return at - start;
}

function id(scanner: Scanner, key: string): number | undefined {
  if (!scanner.skipText(key)) return ABSENT;
  const value = scanner.digits(1, 9);
  return value === NO_NUMBER ? undefined : value;
}

function parseBufferAndPriority(scanner: Scanner, entry: RawEntry): boolean {
  entry.buffer = ABSENT;
  if (scanner.skipText('"buffer":"')) {
    entry.buffer = BUFFER_VALUES.findIndex((value) => scanner.skipText(value));
  }
  if (!scanner.skipText('"priority":"')) return false;
  entry.priority = priorityOfLetter(scanner.peek());
  return entry.priority >= 0 && scanner.skip(scanner.peek());
}

function parseTimes(scanner: Scanner, entry: RawEntry): boolean {
  entry.stamps = Stamp.NONE;
  for (let index = 0; index < STAMP_KEYS.length; index++) {
    if (!scanner.skipText(STAMP_KEYS[index]!)) continue;
    const seconds = scanner.digits();
    const nanoseconds = scanner.skip(Char.DOT) ? scanner.digits(9, 9) : NO_NUMBER;
    if (seconds === NO_NUMBER || nanoseconds === NO_NUMBER || !scanner.skip(Char.QUOTE)) return false;
    setStamp(entry, 1 << index, seconds, nanoseconds);
  }
  return true;
}

/**
 * Parses a JSON line that is spelled exactly as we write it and has no escapes, which most are, without making
 * a string of it. Any other is for `parseJsonLine`.
 */
export function parsePlainJson(scanner: Scanner, entry: RawEntry): boolean {
  if (!scanner.skip(Char.OPEN_BRACE) || !parseBufferAndPriority(scanner, entry)) return false;
  if (!scanner.skipText('","tag":"')) return false;
  entry.tagStart = scanner.at;
  entry.tagLength = skipString(scanner);
  if (!scanner.skip(Char.QUOTE)) return false;
  const pid = id(scanner, ',"pid":');
  const tid = id(scanner, ',"tid":');
  if (!setSender(entry, id(scanner, ',"uid":'), pid, tid) || !scanner.skipText(',"message":"')) return false;
  entry.messageStart = scanner.at;
  entry.messageLength = skipString(scanner);
  return scanner.skip(Char.QUOTE) && parseTimes(scanner, entry) && scanner.skipText("}") &&
    scanner.at === scanner.end;
}
