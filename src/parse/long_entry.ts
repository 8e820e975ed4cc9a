import { byteText } from "../model/byte_text.ts";
import { copyBytes, viewOf } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES, RawEntry } from "../model/raw_entry.ts";
import { Escaped } from "./unescape.ts";

const SPACER = /^[ \t\xc2\xa0]+$/;

/** Gathers an entry of several lines: a `long` header and its message, or a line and its continuation. */
export class LongEntry {
  /** What opened it, while later lines can still be its message. */
  openedBy: "header" | "line" | undefined;
  /** Whether there is something to {@link give}. */
  isPending = false;
  /** Empty lines since the last line of text. The one that ends an entry is not part of its message. */
  blankLines = 0;
  /** How the message's lines are written. */
  escaped: Escaped = Escaped.NOTHING;
  readonly #header = new RawEntry();
  readonly #bytes = new Uint8Array(MAX_TAG_BYTES + MAX_MESSAGE_BYTES);
  readonly #view = viewOf(this.#bytes);
  #tagLength = 0;
  #messageLength = 0;
  #hasText = false;

  open(header: RawEntry, escaped: Escaped, openedBy: "header" | "line"): void {
    this.#header.copyHeader(header);
    this.#tagLength = header.tagLength;
    copyBytes(header.view, header.tagStart, this.#view, 0, header.tagLength);
    this.escaped = escaped;
    this.openedBy = openedBy;
    this.isPending = true;
    this.blankLines = 0;
  }

  /** Whether a line of that length can be added. One always can after {@link give}. */
  hasRoom(lineBytes: number): boolean {
    return !this.isPending || this.#messageLength + this.#lineFeeds() + lineBytes <= MAX_MESSAGE_BYTES;
  }

  /** Adds the message of `line`. After {@link give}, it starts another entry with the same header. */
  add(line: RawEntry): void {
    if (this.isPending) this.#putLineFeeds(this.#lineFeeds());
    copyBytes(line.view, line.messageStart, this.#view, this.#end(), line.messageLength);
    this.#messageLength += line.messageLength;
    this.isPending = true;
    this.#hasText = true;
    this.blankLines = 0;
  }

  /** Fills `entry`, which is valid until the next {@link open} or {@link add}. */
  give(entry: RawEntry): void {
    if (this.openedBy === "header" && this.blankLines === 0) this.#dropSpacerLine();
    this.#putLineFeeds(Math.min(this.#lineFeeds() - 2, MAX_MESSAGE_BYTES - this.#messageLength));
    entry.copyHeader(this.#header);
    entry.bytes = this.#bytes;
    entry.view = this.#view;
    entry.tagStart = 0;
    entry.tagLength = this.#tagLength;
    entry.messageStart = this.#tagLength;
    entry.messageLength = this.#messageLength;
    this.#messageLength = 0;
    this.isPending = false;
    this.#hasText = false;
  }

  /** A mail may put a space in the empty line that ends an entry. */
  #dropSpacerLine(): void {
    const message = this.#bytes.subarray(this.#tagLength, this.#end());
    const lineFeed = message.lastIndexOf(Char.LF);
    if (lineFeed >= 0 && SPACER.test(byteText(message.subarray(lineFeed + 1)))) {
      this.#messageLength = lineFeed;
    }
  }

  /** How many line feeds stand between the message so far and the next line. */
  #lineFeeds(): number {
    return this.blankLines + Number(this.#hasText);
  }

  #putLineFeeds(count: number): void {
    for (; count > 0; count--, this.#messageLength++) this.#bytes[this.#end()] = Char.LF;
  }

  #end(): number {
    return this.#tagLength + this.#messageLength;
  }
}
