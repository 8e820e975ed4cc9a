import { bufferId } from "../model/buffer.ts";
import { byteText } from "../model/byte_text.ts";
import { findEither } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import { ABSENT, RawEntry } from "../model/raw_entry.ts";
import { bufferOfAndroidName } from "../protocol/android/buffers.ts";
import type { DateResolver } from "./dates.ts";
import { ForeignParser, NO_BREAK_SPACE } from "./foreign.ts";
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
/** What stack traces have besides indented lines. */
const CONTINUATION = /^(?:[ \t]|\xc2?\xa0|Caused by: |Traceback \(|[\w.$]+(?:Exception|Error)(?::|$))/;
const MAX_CONTINUATION_BYTES = 128;
/** So much indentation only lines a text up under the first line's message. */
const ALIGNING_SPACES = 32;

/** Finds out what the current line of a reader is. */
export class LineClassifier {
  /** What the line says. Its text is in the reader's bytes. A divider sets only the buffer. */
  readonly entry: RawEntry = new RawEntry();
  isJson = false;
  /** How the last entry or header was written. */
  escaped: Escaped = Escaped.NOTHING;
  readonly #lines: LineReader;
  readonly #scanner: Scanner;
  readonly #parser: LineParser;
  readonly #foreign: ForeignParser;
  /** Whether a colour has been set and not reset. In the `long` layouts it lasts for several lines. */
  #isColored = false;
  #start = 0;
  #end = 0;

  constructor(lines: LineReader, dates: DateResolver) {
    this.#lines = lines;
    this.#scanner = new Scanner(lines.bytes);
    this.#parser = new LineParser(this.#scanner, this.entry, dates);
    this.#foreign = new ForeignParser(this.entry, dates, lines.bytes.length);
  }

  /** Takes up the reader's line, without what a terminal or an editor put around it. Returns whether it is empty. */
  load(): boolean {
    const scanner = this.#scanner;
    scanner.at = this.#lines.start;
    scanner.end = this.#lines.end;
    // Old versions of adb end lines in CR CR LF, and some serial consoles in LF CR.
    scanner.dropSuffix("\r");
    scanner.skip(Char.CR);
    if (this.#isColored && scanner.dropSuffix(COLOR_RESET)) this.#isColored = false;
    this.#start = scanner.at;
    this.#end = scanner.end;
    this.entry.useBytes(scanner.bytes);
    return scanner.at === scanner.end;
  }

  /** Whether the line starts as a `long` header or a divider can. */
  mayBeBoundary(): boolean {
    const { bytes } = this.#scanner;
    let at = this.#start;
    while (at < this.#end && (bytes[at]! >= 0x80 || bytes[at] === Char.SPACE || bytes[at] === Char.TAB)) at++;
    return bytes[at] === Char.OPEN_BRACKET || bytes[at] === Char.MINUS || bytes[at] === Char.ESCAPE;
  }

  /** Call it only once for each line, since JSON is decoded in place. Without `triesAll`, only DLog's and logcat's layouts count. */
  classify(triesAll: boolean): Content {
    const scanner = this.#scanner;
    const { entry } = this;
    // Files that were joined have a byte-order mark at the start of each.
    if (scanner.skipText(BYTE_ORDER_MARK) && triesAll) this.#start = scanner.at;
    const start = scanner.at;
    scanner.skipSpaces();
    if (scanner.at === scanner.end) return Content.BLANK;
    if (scanner.peek() === Char.MINUS) return this.#divider();
    entry.buffer = ABSENT;
    entry.process = "";
    this.isJson = scanner.peek() === Char.OPEN_BRACE;
    if (this.isJson) return this.#parseJson();
    scanner.at = start;
    const content = this.#parseText();
    this.escaped = this.#parser.isLogcat ? Escaped.LOOKALIKES : Escaped.CONTROLS_TOO;
    if (content !== Content.UNKNOWN && !this.#tagHasNoBreakSpace()) return content;
    const found = this.#foreign.parse(scanner.bytes.subarray(start, this.#end), triesAll);
    this.escaped = this.#foreign.escaped;
    return found;
  }

  /** After {@link classify} has found an entry or a header: turns its text into what was logged. */
  restore(content: Content): void {
    const escaped = this.#lines.hasBackslash ? this.escaped : Escaped.NOTHING;
    restoreTag(this.entry, escaped);
    if (content !== Content.ENTRY) return;
    // No lookalike matters in the message of a logcat line with a time.
    restoreMessage(
      this.entry,
      escaped === Escaped.LOOKALIKES ? Escaped.NOTHING : escaped,
      this.#lines.missingBytes,
    );
  }

  /** Makes the whole line the entry's message. */
  takeAsMessage(escaped: Escaped): void {
    this.entry.useBytes(this.#scanner.bytes);
    this.entry.messageStart = this.#start;
    this.entry.messageLength = this.#end - this.#start;
    restoreMessage(
      this.entry,
      this.#lines.hasBackslash ? escaped : Escaped.NOTHING,
      this.#lines.missingBytes,
    );
  }

  /** Makes an unknown line the entry's message, if it is one that goes on from the line before. */
  takeAsContinuation(): boolean {
    const scanner = this.#scanner;
    scanner.at = this.#start;
    scanner.end = this.#end;
    if (scanner.match(CONTINUATION, MAX_CONTINUATION_BYTES) === null) return false;
    scanner.at = this.#start;
    while (scanner.peek() === Char.SPACE) scanner.at++;
    if (scanner.at - this.#start >= ALIGNING_SPACES) this.#start = scanner.at;
    this.takeAsMessage(Escaped.NOTHING);
    return true;
  }

  /** False if a glance at the next line shows that it is no continuation. */
  mayBeContinued(): boolean {
    const lines = this.#lines;
    let at = 0;
    // Some layouts pad the time that starts each line.
    if (lines.bytes[this.#start] === Char.SPACE) { while (lines.peek(at) === Char.SPACE) at++; }
    const first = lines.peek(at);
    if ((first >= Char.ZERO && first < Char.COLON) || first === Char.ESCAPE || this.isJson) return false;
    return first <= Char.SPACE || (lines.peek(1) !== Char.SLASH && lines.peek(1) !== Char.OPEN);
  }

  #tagHasNoBreakSpace(): boolean {
    const { view, tagStart, tagLength } = this.entry;
    const end = tagStart + tagLength;
    return findEither(view, tagStart, end, 0xa0, 0xa0) < end &&
      NO_BREAK_SPACE.test(byteText(this.entry.tagBytes()));
  }

  #parseJson(): Content {
    const scanner = this.#scanner;
    const start = scanner.at;
    scanner.dropSuffix(",");
    this.escaped = Escaped.INVALID_UTF8;
    const found = parsePlainJson(scanner, this.entry) || parseJsonLine(this.entry, start, scanner.end);
    return found ? Content.ENTRY : Content.UNKNOWN;
  }

  #parseText(): Content {
    const scanner = this.#scanner;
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
    // What grep and our context options put between groups.
    if (scanner.end - scanner.at === 2 && scanner.skipText("--")) return Content.BLANK;
    const [, words, name] = scanner.match(DIVIDER, MAX_DIVIDER_BYTES) ?? [];
    if (name === undefined || scanner.at < scanner.end) return Content.UNKNOWN;
    this.entry.buffer = bufferId(bufferOfAndroidName(name) ?? "");
    return words === "switch to" ? Content.SWITCH_DIVIDER : Content.DIVIDER;
  }
}
