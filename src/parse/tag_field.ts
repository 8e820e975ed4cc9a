import { Char } from "../model/char.ts";
import { MAX_TAG_BYTES, type RawEntry } from "../model/raw_entry.ts";
import type { Scanner } from "./scanner.ts";
import { clearSender, parseDlogSender, parseEnclosedSender } from "./sender_field.ts";
import { ESCAPE_BYTES } from "./unescape.ts";

/** Every layout pads its fields to these widths, which tells a tag's own punctuation from the layout's. */
const TAG_WIDTH = 8;
const NUMBER_WIDTH = 5;
const MAX_TAG_FIELD_BYTES = MAX_TAG_BYTES * ESCAPE_BYTES;
export const NOT_FOUND = -1;

/** Finds the end of the tag at the scanner's position, which no layout quotes, and parses what follows it. */
export class TagField {
  readonly #scanner: Scanner;
  readonly #entry: RawEntry;
  /** What earlier lines have shown about the file. It decides lines that can be read in two ways. */
  #hasSenders: boolean | undefined;
  #padsTags = true;

  constructor(scanner: Scanner, entry: RawEntry) {
    this.#scanner = scanner;
    this.#entry = entry;
  }

  /** `TAG: MESSAGE` */
  beforeColon(): boolean {
    return this.#endTagAtColon(this.#findColon());
  }

  /** `TAG(SENDER): MESSAGE` */
  beforeParenthesis(): boolean {
    return this.#paddedSender(Infinity) || this.#unpaddedSender();
  }

  /** `TAG(SENDER): MESSAGE` or `TAG: MESSAGE`. Each can be part of the other's tag or message. */
  beforeEither(): boolean {
    const scanner = this.#scanner;
    const start = scanner.at;
    const colon = this.#findColon();
    const isPadded = colon === start + TAG_WIDTH && scanner.bytes[colon - 1] === Char.SPACE;
    const tagMayHoldColon = this.#hasSenders ?? !isPadded;
    const mayBeUnpadded = this.#hasSenders === true || colon < start + TAG_WIDTH;
    if (this.#paddedSender(tagMayHoldColon ? Infinity : colon) || (mayBeUnpadded && this.#unpaddedSender())) {
      this.#hasSenders = true;
      return true;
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
      this.setTag(start, open);
      return this.setMessage(scanner.at + 2, scanner.end);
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
    this.setTag(this.#scanner.at, colon);
    return this.setMessage(colon + 2, this.#scanner.end);
  }

  /** Where the `(TAG)` that ends a line of `process` starts. It takes the parenthesis off the scanner's end. */
  findTrailing(): number {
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
