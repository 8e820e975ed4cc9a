import { Priority, priorityLetter } from "../../log/priority.ts";
import { ABSENT, MAX_TAG_BYTES, type RawEntry } from "../../log/raw_entry.ts";
import { Stamp } from "../../log/timestamp.ts";
import type { DateResolver } from "./dates.ts";
import { Char, type Scanner } from "./scanner.ts";
import {
  clearSender,
  parseDlogSender,
  parseEnclosedSender,
  parseLogcatSender,
  parseSenderColumns,
} from "./sender_field.ts";
import { TimeField } from "./time_field.ts";
import { ESCAPE_BYTES } from "./unescape.ts";

/** What a line turned out to be. After a `HEADER` of the `long` layouts, the message is on the next lines. */
export const Line = { UNKNOWN: 0, ENTRY: 1, HEADER: 2 } as const;
export type Line = (typeof Line)[keyof typeof Line];

/** Every layout pads to these, which tells a tag's own punctuation from the layout's. */
const TAG_WIDTH = 8;
const NUMBER_WIDTH = 5;
const MAX_TAG_FIELD_BYTES = MAX_TAG_BYTES * ESCAPE_BYTES;
const NOT_FOUND = -1;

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
  /** What earlier lines have shown about the file. It decides lines that can be read in two ways. */
  #hasSenders: boolean | undefined;
  #padsTags = true;

  constructor(scanner: Scanner, entry: RawEntry, dates: DateResolver) {
    this.#scanner = scanner;
    this.#entry = entry;
    this.#time = new TimeField(scanner, entry, dates);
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
      found = this.#priority(Char.SLASH) ? this.#briefOrTag() : this.#priority(Char.OPEN) && this.#process();
    }
    return found ? Line.ENTRY : Line.UNKNOWN;
  }

  #afterTime(): boolean {
    const entry = this.#entry;
    if (!this.#priority(Char.SLASH)) {
      this.isLogcat = true;
      return parseSenderColumns(this.#scanner, entry) && this.#priority(Char.SPACE) &&
        this.#endTagAtColon(this.#findColon());
    }
    if (!this.#paddedSender(Infinity) && !this.#unpaddedSender()) return false;
    if (!this.#time.isBareDate) return true;
    // Our `time` and `threadtime` have a zone, so this is logcat's `time` or our `recv_realtime`.
    if (entry.tid === ABSENT) return this.isLogcat = true;
    entry.stamps = Stamp.RECV_REAL;
    entry.recvRealSec = entry.sentRealSec;
    entry.recvRealNsec = entry.sentRealNsec;
    return true;
  }

  /** `TAG(SENDER): MESSAGE` or `TAG: MESSAGE`. Each can be part of the other's tag or message. */
  #briefOrTag(): boolean {
    const scanner = this.#scanner;
    const start = scanner.at;
    const colon = this.#findColon();
    const isPadded = colon === start + TAG_WIDTH && scanner.bytes[colon - 1] === Char.SPACE;
    const tagMayHoldColon = this.#hasSenders ?? !isPadded;
    const mayBeUnpadded = this.#hasSenders === true || colon < start + TAG_WIDTH;
    if (this.#paddedSender(tagMayHoldColon ? Infinity : colon) || (mayBeUnpadded && this.#unpaddedSender())) {
      return this.#hasSenders = true;
    }
    clearSender(this.#entry);
    if (!this.#endTagAtColon(colon)) return false;
    this.#hasSenders = false;
    return true;
  }

  /** `TAG(SENDER): MESSAGE`, with the parenthesis before `limit`. */
  #paddedSender(limit: number): boolean {
    return this.#findSender(limit, TAG_WIDTH, NUMBER_WIDTH);
  }

  #unpaddedSender(): boolean {
    return this.#findSender(this.#firstColon(), 0, 1);
  }

  #findSender(limit: number, tagWidth: number, senderWidth: number): boolean {
    const scanner = this.#scanner;
    const start = scanner.at;
    const end = Math.min(limit, scanner.end, start + MAX_TAG_FIELD_BYTES + 1);
    for (let open = start + tagWidth; open < end; open++) {
      if (scanner.bytes[open] !== Char.OPEN) continue;
      scanner.at = open + 1;
      if (!parseEnclosedSender(scanner, this.#entry, false) || !this.#isColon(scanner.at)) continue;
      if (scanner.at - open - 2 < senderWidth) continue;
      this.#setTag(start, open);
      return this.#setMessage(scanner.at + 2, scanner.end);
    }
    scanner.at = start;
    return false;
  }

  /** The colon that ends a tag. */
  #findColon(): number {
    const { at: start, bytes } = this.#scanner;
    const first = this.#firstColon();
    if (first === NOT_FOUND || first >= start + TAG_WIDTH) return first;
    const padded = this.#firstColon(TAG_WIDTH);
    if (padded !== NOT_FOUND && (this.#padsTags || padded === start + TAG_WIDTH)) return padded;
    // Some viewers save logs without the padding. "I/O error: ..." is not such a line.
    if (bytes.subarray(start, first).includes(Char.SPACE)) return NOT_FOUND;
    this.#padsTags = false;
    return first;
  }

  #firstColon(minTagBytes = 0): number {
    const { at: start, end } = this.#scanner;
    const limit = Math.min(end, start + MAX_TAG_FIELD_BYTES + 1);
    for (let at = start + minTagBytes; at < limit; at++) if (this.#isColon(at)) return at;
    return NOT_FOUND;
  }

  /** An editor may have trimmed the space before an empty message. */
  #isColon(at: number): boolean {
    const { bytes, end } = this.#scanner;
    return bytes[at] === Char.COLON && at < end && (at + 1 === end || bytes[at + 1] === Char.SPACE);
  }

  #endTagAtColon(colon: number): boolean {
    if (colon === NOT_FOUND) return false;
    this.#setTag(this.#scanner.at, colon);
    return this.#setMessage(colon + 2, this.#scanner.end);
  }

  /** `SENDER) MESSAGE  (TAG)`, or `thread`, which has a thread id and no tag. */
  #process(): boolean {
    const scanner = this.#scanner;
    const entry = this.#entry;
    const { at: start, end } = scanner;
    const tagStart = this.#findTrailingTag();
    const hasTag = tagStart !== NOT_FOUND && parseEnclosedSender(scanner, entry, false) &&
      entry.tid === ABSENT && tagStart - 3 >= scanner.at;
    if (hasTag) {
      entry.tagStart = tagStart;
      entry.tagLength = scanner.end - tagStart;
      return this.#setMessage(scanner.at + 1, tagStart - 3);
    }
    scanner.at = start;
    scanner.end = end;
    this.#setTag(start, start);
    return parseEnclosedSender(scanner, entry, true) && (scanner.at === end || scanner.skip(Char.SPACE)) &&
      this.#setMessage(scanner.at, end);
  }

  #findTrailingTag(): number {
    const scanner = this.#scanner;
    const { bytes } = scanner;
    scanner.dropTrailingSpaces();
    if (!scanner.dropSuffix(")")) return NOT_FOUND;
    const limit = Math.max(scanner.at, scanner.end - MAX_TAG_FIELD_BYTES - 1);
    for (let at = scanner.end - 1; at >= limit; at--) {
      if (bytes[at] === Char.OPEN && bytes[at - 1] === Char.SPACE && bytes[at - 2] === Char.SPACE) {
        return at + 1;
      }
    }
    return NOT_FOUND;
  }

  /** Our `P/TAG SENDER]`, or logcat's `SENDER P/TAG ]`. */
  #header(): boolean {
    const scanner = this.#scanner;
    scanner.dropTrailingSpaces();
    if (!scanner.dropSuffix("]")) return false;
    if (this.#priority(Char.SLASH)) return this.#tagBeforeSender();
    this.isLogcat = true;
    if (!parseLogcatSender(scanner, this.#entry, true)) return false;
    scanner.skipSpaces();
    if (!this.#priority(Char.SLASH) || !scanner.dropSuffix(" ")) return false;
    this.#setTag(scanner.at, scanner.end);
    return true;
  }

  #tagBeforeSender(): boolean {
    const scanner = this.#scanner;
    const start = scanner.at;
    const limit = Math.min(scanner.end, start + MAX_TAG_FIELD_BYTES + 1);
    for (let space = start; space < limit; space++) {
      scanner.at = space;
      if (scanner.skip(Char.SPACE) && parseDlogSender(scanner, this.#entry) && scanner.at === scanner.end) {
        this.#setTag(start, space);
        return true;
      }
    }
    return false;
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

  /** Spaces at the end of a wider field are not padding. */
  #setTag(start: number, end: number): void {
    if (end - start <= TAG_WIDTH) {
      while (end > start && this.#scanner.bytes[end - 1] === Char.SPACE) {
        end--;
      }
    }
    this.#entry.tagStart = start;
    this.#entry.tagLength = end - start;
  }

  #setMessage(start: number, end: number): true {
    this.#entry.messageStart = Math.min(start, end);
    this.#entry.messageLength = end - this.#entry.messageStart;
    return true;
  }
}
