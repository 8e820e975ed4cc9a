import { bufferId } from "../model/buffer.ts";
import { Char } from "../model/char.ts";
import { ABSENT, RawEntry } from "../model/raw_entry.ts";
import { bufferOfAndroidName } from "../protocol/android/buffers.ts";
import type { DateResolver } from "./dates.ts";
import { parseJsonLine } from "./json_line.ts";
import { Line, LineParser } from "./line_parser.ts";
import type { LineReader } from "./line_reader.ts";
import { parsePlainJson } from "./plain_json.ts";
import { Scanner } from "./scanner.ts";
import { Escaped, restoreMessage, restoreTag } from "./unescape.ts";

/** What a line holds. */
export const Content = { ...Line, BLANK: 3, DIVIDER: 4, SWITCH_DIVIDER: 5 } as const;
export type Content = (typeof Content)[keyof typeof Content];

const COLOR_RESET = "\x1b[0m";
const BEFORE_PLAIN_TAG = `${COLOR_RESET}  (`;
const BYTE_ORDER_MARK = "\xef\xbb\xbf";
const DIVIDER = /^--------- (beginning of|switch to) (?:\/dev\/log[/_])?(\w+)\s*$/;
const MAX_DIVIDER_BYTES = 64;

/** Finds out what the current line of a reader is. */
export class LineClassifier {
  /** What the line says. Its text is in the reader's bytes. A divider sets only the buffer. */
  readonly entry: RawEntry = new RawEntry();
  isJson = false;
  readonly #lines: LineReader;
  readonly #scanner: Scanner;
  readonly #parser: LineParser;
  /** Whether a colour has been set and not reset. In the `long` layouts it lasts for several lines. */
  #isColored = false;
  #start = 0;
  #end = 0;

  constructor(lines: LineReader, dates: DateResolver) {
    this.#lines = lines;
    this.#scanner = new Scanner(lines.bytes);
    this.#parser = new LineParser(this.#scanner, this.entry, dates);
    this.entry.useBytes(lines.bytes);
  }

  /** Takes up the reader's line, without what a terminal or an editor put around it. Returns whether it is empty. */
  load(): boolean {
    const scanner = this.#scanner;
    scanner.at = this.#lines.start;
    scanner.end = this.#lines.end;
    // Old versions of adb end lines in CR CR LF, and some serial consoles in LF CR.
    scanner.dropSuffix("\r");
    scanner.skip(Char.CR);
    // Files that were joined have a byte-order mark at the start of each.
    scanner.skipText(BYTE_ORDER_MARK);
    if (this.#isColored && scanner.dropSuffix(COLOR_RESET)) this.#isColored = false;
    this.#start = scanner.at;
    this.#end = scanner.end;
    return scanner.at === scanner.end;
  }

  /** Call it only once for each line, since JSON is decoded in place. */
  classify(): Content {
    const scanner = this.#scanner;
    const { entry } = this;
    scanner.skipSpaces();
    if (scanner.at === scanner.end) return Content.BLANK;
    if (scanner.peek() === Char.MINUS) return this.#divider();
    entry.buffer = ABSENT;
    this.isJson = scanner.peek() === Char.OPEN_BRACE;
    return this.isJson ? this.#parseJson() : this.#parseText();
  }

  /** How the last entry or header was written. */
  get escaped(): Escaped {
    if (this.isJson) return Escaped.INVALID_UTF8;
    return this.#parser.isLogcat ? Escaped.NOTHING : Escaped.CONTROLS_TOO;
  }

  /** After {@link classify} has found an entry or a header: turns its text into what was logged. */
  restore(content: Content): void {
    restoreTag(this.entry, this.escaped);
    if (content === Content.ENTRY) restoreMessage(this.entry, this.escaped, this.#lines.missingBytes);
  }

  /** Makes the whole line the entry's message. */
  takeAsMessage(escaped: Escaped): void {
    this.entry.messageStart = this.#start;
    this.entry.messageLength = this.#end - this.#start;
    restoreMessage(this.entry, escaped, this.#lines.missingBytes);
  }

  #parseJson(): Content {
    const scanner = this.#scanner;
    const start = scanner.at;
    scanner.dropSuffix(",");
    const found = parsePlainJson(scanner, this.entry) || parseJsonLine(this.entry, start, scanner.end);
    return found ? Content.ENTRY : Content.UNKNOWN;
  }

  #parseText(): Content {
    const scanner = this.#scanner;
    scanner.at = this.#start;
    if (scanner.peek() !== Char.ESCAPE) return this.#parser.parse();
    // deno-lint-ignore no-control-regex
    scanner.match(/^(?:\x1b\[[\d;]*m)+/, 32);
    const isReset = scanner.dropSuffix(COLOR_RESET);
    const content = this.#parser.parse();
    if (content === Content.HEADER) this.#isColored = !isReset;
    if (content === Content.ENTRY && this.entry.tagStart > this.entry.messageStart) this.#splitAtReset();
    return content;
  }

  /** logcat's `process` resets the colour between the message and the tag. */
  #splitAtReset(): void {
    const { entry } = this;
    const scanner = this.#scanner;
    const tagEnd = entry.tagStart + entry.tagLength;
    scanner.end = tagEnd;
    for (let at = entry.messageStart; at < entry.tagStart; at++) {
      scanner.at = at;
      if (!scanner.skipText(BEFORE_PLAIN_TAG)) continue;
      entry.messageLength = at - entry.messageStart;
      entry.tagStart = scanner.at;
      entry.tagLength = tagEnd - scanner.at;
      return;
    }
  }

  #divider(): Content {
    const scanner = this.#scanner;
    const [, words, name] = scanner.match(DIVIDER, MAX_DIVIDER_BYTES) ?? [];
    if (name === undefined || scanner.at < scanner.end) return Content.UNKNOWN;
    this.entry.buffer = bufferId(bufferOfAndroidName(name) ?? "");
    return words === "switch to" ? Content.SWITCH_DIVIDER : Content.DIVIDER;
  }
}
