import { Char } from "../model/char.ts";
import { MAX_TAG_BYTES, type RawEntry } from "../model/raw_entry.ts";
import { NO_NUMBER, type Scanner } from "./scanner.ts";
import { clearSender, parseDlogSender, parseEnclosedSender } from "./sender_field.ts";
import { ESCAPE_BYTES } from "./unescape.ts";

/** Every layout pads its fields to these widths, which tells a tag's own punctuation from the layout's. */
const TAG_WIDTH = 8;
const NUMBER_WIDTH = 5;
const MAX_TAG_FIELD_BYTES = MAX_TAG_BYTES * ESCAPE_BYTES;
const MAX_HEADER_BYTES = MAX_TAG_FIELD_BYTES + 64;
const NO_BREAK_SPACE = 0xa0;
export const NOT_FOUND = -1;

/** Finds the end of the tag at the scanner's position, which no layout quotes, and parses what follows it. */
export class TagField {
  readonly #scanner: Scanner;
  readonly #entry: RawEntry;
  /** What earlier lines have shown about the file. It decides lines that can be read in two ways. */
  #hasSenders: boolean | undefined;

  constructor(scanner: Scanner, entry: RawEntry) {
    this.#scanner = scanner;
    this.#entry = entry;
  }

  /** `TAG: MESSAGE` */
  beforeColon(): boolean {
    return this.#endTagAtColon(this.#tagColon(this.#firstColon()));
  }

  /** `TAG(SENDER): MESSAGE` or `TAG: MESSAGE`. The first colon ends the tag, unless a sender shows that it cannot. */
  beforeEither(expectsSender: boolean): boolean {
    const scanner = this.#scanner;
    const { at: start, bytes } = scanner;
    const first = this.#firstColon();
    if (first === NOT_FOUND) return false;
    const colon = this.#tagColon(first);
    const isPadded = bytes[colon - 1] === Char.SPACE;
    const hasSenders = expectsSender || this.#hasSenders;
    // logcat's `(uid:   pid): ` has a colon of its own.
    if (this.#senderBefore(first) || ((hasSenders || !isPadded) && this.#laterSender(first, hasSenders))) {
      this.#hasSenders = true;
      return true;
    }
    // "I/O error: ..." is prose.
    if (!isPadded && colon < start + TAG_WIDTH && bytes.subarray(start, colon).includes(Char.SPACE)) {
      return false;
    }
    clearSender(this.#entry);
    this.#hasSenders = false;
    return this.#endTagAtColon(colon);
  }

  /** `TAG(SENDER): MESSAGE` with the sender at its full width, whatever comes before it. */
  beforePaddedSender(): boolean {
    return this.#laterSender(this.#scanner.at + TAG_WIDTH, undefined);
  }

  /** Whether `(SENDER)` stands just before the colon. If so it sets the tag and the message. */
  #senderBefore(colon: number, isLater = false, minSenderBytes = 1): boolean {
    const scanner = this.#scanner;
    const { at: start, bytes } = scanner;
    if (bytes[colon - 1] !== Char.CLOSE) return false;
    let open = colon - 2;
    while (open >= start && bytes[open] !== Char.OPEN && bytes[open] !== Char.CLOSE) open--;
    if (open < start || bytes[open] !== Char.OPEN || colon - open - 2 < minSenderBytes) return false;
    scanner.at = open + 1;
    // In `Db: failed (13): x` the number is the message's: a pid after padding would have some of its own.
    const isProse = isLater && bytes[open - 1] === Char.SPACE &&
      scanner.digits(1, NUMBER_WIDTH - 1) !== NO_NUMBER && scanner.at === colon - 1;
    scanner.at = open + 1;
    if (isProse || !parseEnclosedSender(scanner, this.#entry, false)) {
      scanner.at = start;
      return false;
    }
    this.setTag(start, open);
    return this.setMessage(colon + 2, scanner.end);
  }

  /** Where the file has shown no senders, only one that holds the colon counts. Before any line, a padded one too. */
  #laterSender(colon: number, hasSenders: boolean | undefined): boolean {
    const { at: start, end } = this.#scanner;
    const limit = Math.min(end, hasSenders === false ? colon + NUMBER_WIDTH + 3 : start + MAX_HEADER_BYTES);
    for (let at = colon + 1; at < limit; at++) {
      if (this.#isColon(at) && this.#senderBefore(at, true, hasSenders ? 1 : NUMBER_WIDTH)) return true;
    }
    return false;
  }

  /** The colon that ends a tag: the first, unless padding and another colon end the column, as in `a: b    : `. */
  #tagColon(first: number): number {
    const { at: start, bytes } = this.#scanner;
    const column = start + TAG_WIDTH;
    const isInPaddedTag = first !== NOT_FOUND && first < column && bytes[first - 1] !== Char.SPACE &&
      bytes[column - 1] === Char.SPACE && this.#isColon(column);
    return isInPaddedTag ? column : first;
  }

  #firstColon(): number {
    const { at: start, end } = this.#scanner;
    const limit = Math.min(end, start + MAX_HEADER_BYTES);
    for (let at = start; at < limit; at++) if (this.#isColon(at)) return at;
    return NOT_FOUND;
  }

  /** An editor may have trimmed the space before an empty message. */
  #isColon(at: number): boolean {
    const { bytes, end } = this.#scanner;
    return bytes[at] === Char.COLON && at < end && (at + 1 === end || bytes[at + 1] === Char.SPACE);
  }

  #endTagAtColon(colon: number): boolean {
    if (colon === NOT_FOUND) return false;
    this.setTag(this.#scanner.at, colon);
    return this.setMessage(colon + 2, this.#scanner.end);
  }

  /** Where the `(TAG)` that ends a line of `process` starts. It takes the parenthesis off the scanner's end. */
  findTrailing(isSqueezed: boolean): number {
    const scanner = this.#scanner;
    const { bytes } = scanner;
    scanner.dropTrailingSpaces();
    if (!scanner.dropSuffix(")")) return NOT_FOUND;
    const limit = Math.max(scanner.at, scanner.end - MAX_TAG_FIELD_BYTES - 1);
    // With one space to go by, the tag's own parentheses have to be told by their balance.
    for (let at = scanner.end - 1, depth = 0; at >= limit; at--) {
      if (bytes[at] === Char.CLOSE) depth++;
      if (bytes[at] !== Char.OPEN) continue;
      const isStart = isSqueezed
        ? depth <= 0 && bytes[at - 2] !== NO_BREAK_SPACE
        : bytes[at - 2] === Char.SPACE;
      if (isStart && bytes[at - 1] === Char.SPACE) return at + 1;
      depth--;
    }
    return NOT_FOUND;
  }

  /** `TAG SENDER`, up to the scanner's end. */
  beforeBareSender(): boolean {
    const scanner = this.#scanner;
    const start = scanner.at;
    const limit = Math.min(scanner.end, start + MAX_TAG_FIELD_BYTES + 1);
    for (let space = start; space < limit; space++) {
      scanner.at = space;
      if (scanner.skip(Char.SPACE) && parseDlogSender(scanner, this.#entry) && scanner.at === scanner.end) {
        this.setTag(start, space);
        return true;
      }
    }
    return false;
  }

  /** Spaces at the end of a wider field are not padding. */
  setTag(start: number, end: number): void {
    if (end - start <= TAG_WIDTH) {
      while (end > start && this.#scanner.bytes[end - 1] === Char.SPACE) {
        end--;
      }
    }
    this.#entry.tagStart = start;
    this.#entry.tagLength = end - start;
  }

  setMessage(start: number, end: number): true {
    this.#entry.messageStart = Math.min(start, end);
    this.#entry.messageLength = end - this.#entry.messageStart;
    return true;
  }
}
