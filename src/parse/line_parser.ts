import { Char } from "../model/char.ts";
import { Priority, priorityLetter } from "../model/priority.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { Stamp } from "../model/timestamp.ts";
import type { DateResolver } from "./dates.ts";
import type { Scanner } from "./scanner.ts";
import { parseEnclosedSender, parseLogcatSender, parseSenderColumns } from "./sender_field.ts";
import { NOT_FOUND, TagField } from "./tag_field.ts";
import { TimeField } from "./time_field.ts";

/** What a line turned out to be. After a `HEADER` of the `long` layouts, the message is on the next lines. */
export const Line = { UNKNOWN: 0, ENTRY: 1, HEADER: 2 } as const;
export type Line = (typeof Line)[keyof typeof Line];

/** By letter. Android's tools also write A, for "assert". */
const PRIORITIES = new Int8Array(256).fill(NOT_FOUND);
for (let priority: number = Priority.SILENT; priority >= 0; priority--) {
  PRIORITIES[priorityLetter(priority).charCodeAt(0)] = priority;
}
PRIORITIES["A".charCodeAt(0)] = Priority.FATAL;

/** The priority that a letter's code stands for, or a negative number. */
export function priorityOfLetter(code: number): number {
  return PRIORITIES[code] ?? NOT_FOUND;
}

/** Parses a line in any of DLog's and logcat's text layouts. The entry's tag and message are left as written. */
export class LineParser {
  /** Whether the last line was in a layout that only logcat has, and so has no escapes of ours. */
  isLogcat = false;
  readonly #scanner: Scanner;
  readonly #entry: RawEntry;
  readonly #time: TimeField;
  readonly #tag: TagField;

  constructor(scanner: Scanner, entry: RawEntry, dates: DateResolver) {
    this.#scanner = scanner;
    this.#entry = entry;
    this.#time = new TimeField(scanner, entry, dates);
    this.#tag = new TagField(scanner, entry);
  }

  /** Parses from the scanner's position to its end. */
  parse(): Line {
    const scanner = this.#scanner;
    const start = scanner.at;
    this.isLogcat = false;
    scanner.skipSpaces();
    if (scanner.skipText("[ ")) return this.#time.parse() && this.#header() ? Line.HEADER : Line.UNKNOWN;
    let found: boolean;
    if (priorityOfLetter(scanner.peek()) === NOT_FOUND) {
      scanner.at = start;
      found = this.#time.parse() && this.#afterTime();
    } else {
      this.#entry.stamps = Stamp.NONE;
      found = this.#priority(Char.SLASH)
        ? this.#tag.beforeEither()
        : this.#priority(Char.OPEN) && this.#process();
    }
    return found ? Line.ENTRY : Line.UNKNOWN;
  }

  #afterTime(): boolean {
    const entry = this.#entry;
    if (!this.#priority(Char.SLASH)) {
      this.isLogcat = true;
      return parseSenderColumns(this.#scanner, entry) && this.#priority(Char.SPACE) &&
        this.#tag.beforeColon();
    }
    if (!this.#tag.beforeParenthesis()) return false;
    if (!this.#time.isBareDate) return true;
    // Our `time` and `threadtime` have a zone, so this is logcat's `time` or our `recv_realtime`.
    if (entry.tid === ABSENT) {
      this.isLogcat = true;
      return true;
    }
    entry.stamps = Stamp.RECV_REAL;
    entry.recvRealSec = entry.sentRealSec;
    entry.recvRealNsec = entry.sentRealNsec;
    return true;
  }

  /** `SENDER) MESSAGE  (TAG)`, or `thread`, which has a thread id and no tag. */
  #process(): boolean {
    const scanner = this.#scanner;
    const entry = this.#entry;
    const { at: start, end } = scanner;
    const tagStart = this.#tag.findTrailing();
    const hasTag = tagStart !== NOT_FOUND && parseEnclosedSender(scanner, entry, false) &&
      entry.tid === ABSENT && tagStart - 3 >= scanner.at;
    if (hasTag) {
      entry.tagStart = tagStart;
      entry.tagLength = scanner.end - tagStart;
      return this.#tag.setMessage(scanner.at + 1, tagStart - 3);
    }
    scanner.at = start;
    scanner.end = end;
    this.#tag.setTag(start, start);
    return parseEnclosedSender(scanner, entry, true) && (scanner.at === end || scanner.skip(Char.SPACE)) &&
      this.#tag.setMessage(scanner.at, end);
  }

  /** Our `P/TAG SENDER]`, or logcat's `SENDER P/TAG ]`. */
  #header(): boolean {
    const scanner = this.#scanner;
    scanner.dropTrailingSpaces();
    if (!scanner.dropSuffix("]")) return false;
    if (this.#priority(Char.SLASH)) return this.#tag.beforeBareSender();
    this.isLogcat = true;
    if (!parseLogcatSender(scanner, this.#entry, true)) return false;
    scanner.skipSpaces();
    if (!this.#priority(Char.SLASH) || !scanner.dropSuffix(" ")) return false;
    this.#tag.setTag(scanner.at, scanner.end);
    return true;
  }

  /** The priority's letter and the byte that follows it. */
  #priority(separator: number): boolean {
    const scanner = this.#scanner;
    const priority = priorityOfLetter(scanner.peek());
    if (priority === NOT_FOUND || scanner.peek(1) !== separator) return false;
    this.#entry.priority = priority;
    scanner.at += 2;
    return true;
  }
}
