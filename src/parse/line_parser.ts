import { byteText } from "../model/byte_text.ts";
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

const UPPER_P = 0x50;
const MIN_PADDED_HEADER_BYTES = "tag     (    1): ".length;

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
  readonly time: TimeField;
  readonly #scanner: Scanner;
  readonly #entry: RawEntry;
  readonly #tag: TagField;

  constructor(scanner: Scanner, entry: RawEntry, dates: DateResolver) {
    this.#scanner = scanner;
    this.#entry = entry;
    this.time = new TimeField(scanner, entry, dates);
    this.#tag = new TagField(scanner, entry);
  }

  /** Parses from the scanner's position to its end. */
  parse(): Line {
    const scanner = this.#scanner;
    const start = scanner.at;
    this.isLogcat = false;
    scanner.skipSpaces();
    if (scanner.skip(Char.OPEN_BRACKET)) {
      return this.time.parse() && this.#header() ? Line.HEADER : Line.UNKNOWN;
    }
    let found: boolean;
    if (priorityOfLetter(scanner.peek()) === NOT_FOUND) {
      scanner.at = start;
      found = this.time.parse() && this.afterTime();
    } else {
      this.#entry.stamps = Stamp.NONE;
      found = this.#priority(Char.SLASH)
        ? this.#tag.beforeEither(false)
        : this.#priority(Char.OPEN) && this.#process();
    }
    return found ? Line.ENTRY : Line.UNKNOWN;
  }

  /** The rest of a line whose time has been parsed. */
  afterTime(): boolean {
    const entry = this.#entry;
    if (!this.#priority(Char.SLASH)) {
      this.isLogcat = true;
      return parseSenderColumns(this.#scanner, entry) &&
        (this.#priority(Char.SPACE) || this.#priority(Char.SLASH)) &&
        this.#tag.beforeColon();
    }
    const start = this.#scanner.at;
    if (!this.#tag.beforeEither(true)) return false;
    if (
      this.time.hasZone && entry.messageStart - start < MIN_PADDED_HEADER_BYTES && this.#hasPadding(start)
    ) {
      // In a line of ours that was not squeezed, so short a header is the start of a tag that 1.0.0 wrote.
      this.#scanner.at = start;
      this.#tag.beforePaddedSender();
    }
    if (entry.tid === ABSENT && entry.stamps === Stamp.SENT_MONO) this.#dropProcessMark();
    if (!this.time.isBareDate) return true;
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

  #hasPadding(start: number): boolean {
    const line = byteText(this.#scanner.bytes.subarray(start, this.#scanner.end));
    return line.includes("  ") || !line.slice(0, this.#entry.messageStart - start - 1).includes(" ");
  }

  /** Samsung's TVs write `TAG P(pid)`. */
  #dropProcessMark(): void {
    const { tagStart, tagLength, bytes } = this.#entry;
    let end = tagStart + tagLength;
    if (
      tagLength < 3 || bytes[end] !== Char.OPEN || bytes[end - 1] !== UPPER_P || bytes[end - 2] !== Char.SPACE
    ) return;
    for (end--; end > tagStart && bytes[end - 1] === Char.SPACE;) end--;
    this.#entry.tagLength = end - tagStart;
  }

  /** `SENDER) MESSAGE  (TAG)`, or `thread`, which has a thread id and no tag. */
  #process(): boolean {
    return this.#withTrailingTag(2) || this.#thread() || this.#withTrailingTag(1);
  }

  /** A squeezed line has one space before its tag. */
  #withTrailingTag(spaces: number): boolean {
    const scanner = this.#scanner;
    const entry = this.#entry;
    const { at: start, end } = scanner;
    const tagStart = this.#tag.findTrailing(spaces === 1);
    const messageEnd = tagStart - 1 - spaces;
    const hasTag = tagStart !== NOT_FOUND && parseEnclosedSender(scanner, entry, false) &&
      entry.tid === ABSENT && messageEnd >= scanner.at;
    if (hasTag) {
      entry.tagStart = tagStart;
      entry.tagLength = scanner.end - tagStart;
      return this.#tag.setMessage(scanner.at + 1, messageEnd);
    }
    scanner.at = start;
    scanner.end = end;
    return false;
  }

  #thread(): boolean {
    const scanner = this.#scanner;
    const { at: start, end } = scanner;
    this.#tag.setTag(start, start);
    if (parseEnclosedSender(scanner, this.#entry, true) && (scanner.at === end || scanner.skip(Char.SPACE))) {
      return this.#tag.setMessage(scanner.at, end);
    }
    scanner.at = start;
    return false;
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
    if (!this.#priority(Char.SLASH)) return false;
    scanner.dropSuffix(" ");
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
