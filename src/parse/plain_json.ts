import { BUFFERS } from "../model/buffer.ts";
import { findEither } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { Stamp, TIMESTAMPS } from "../model/timestamp.ts";
import { priorityOfLetter } from "./line_parser.ts";
import { NO_NUMBER, type Scanner } from "./scanner.ts";
import { setSender } from "./sender_field.ts";
import { setStamp } from "./time_field.ts";

const decoder = new TextDecoder();
const BUFFER_VALUES = BUFFERS.map((name) => `${name}",`);
const STAMP_KEYS = TIMESTAMPS.map((name) => `,"${name}":"`);

/** Moves to the end of a string, or to its first escape. Returns how far that was. */
function skipString(scanner: Scanner, { view }: RawEntry): number {
  const start = scanner.at;
  scanner.at = findEither(view, start, scanner.end, Char.QUOTE, Char.BACKSLASH);
  return scanner.at - start;
}

let lastName = "";

/** A string is made only when the name changes. */
function parseProcess(scanner: Scanner, entry: RawEntry): boolean {
  if (!scanner.skipText(',"process":"')) return true;
  const start = scanner.at;
  const length = skipString(scanner, entry);
  scanner.at = start;
  if (length !== lastName.length || !scanner.skipText(lastName)) {
    scanner.at = start + length;
    lastName = decoder.decode(scanner.bytes.subarray(start, scanner.at));
  }
  entry.process = lastName;
  return scanner.skip(Char.QUOTE);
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
  entry.tagLength = skipString(scanner, entry);
  if (!scanner.skip(Char.QUOTE)) return false;
  const pid = id(scanner, ',"pid":');
  const tid = id(scanner, ',"tid":');
  if (!setSender(entry, id(scanner, ',"uid":'), pid, tid)) return false;
  if (!parseProcess(scanner, entry) || !scanner.skipText(',"message":"')) return false;
  entry.messageStart = scanner.at;
  entry.messageLength = skipString(scanner, entry);
  if (scanner.skipText('","msg":"')) skipString(scanner, entry);
  return scanner.skip(Char.QUOTE) && parseTimes(scanner, entry) && scanner.skipText("}") &&
    scanner.at === scanner.end;
}
