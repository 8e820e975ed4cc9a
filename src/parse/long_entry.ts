import { copyBytes, viewOf } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES, RawEntry } from "../model/raw_entry.ts";
import { Escaped } from "./unescape.ts";

/** Gathers an entry of the `long` layouts: a header, the message's lines, and an empty line. */
export class LongEntry {
  /** Whether a header has been read, so that other lines are its message. */
  isOpen = false;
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

  open(header: RawEntry, escaped: Escaped): void {
    this.#header.copyHeader(header);
    this.#tagLength = header.tagLength;
    copyBytes(header.view, header.tagStart, this.#view, 0, header.tagLength);
    this.escaped = escaped;
    this.isOpen = true;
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
