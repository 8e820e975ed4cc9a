import { copyBytes } from "../model/bytes.ts";
import { Step } from "../model/entry_source.ts";
import { Priority } from "../model/priority.ts";
import { ABSENT, MAX_MESSAGE_BYTES, type RawEntry } from "../model/raw_entry.ts";
import { Stamp } from "../model/timestamp.ts";
import { MAX_ESCAPED_BYTES } from "../print/escape.ts";
import { isBinaryEvent } from "../protocol/android/buffers.ts";
import { monotonicMs } from "../sys/clock.ts";
import type { DateResolver } from "./dates.ts";
import { type Decoder, NoBytes, type ReadBytes, stepAfterRead } from "./input.ts";
import { Content, LineClassifier } from "./line_classifier.ts";
import { LineReader } from "./line_reader.ts";
import { LongEntry } from "./long_entry.ts";
import { clearSender } from "./sender_field.ts";
import { Escaped } from "./unescape.ts";

/** The longest message, escaped in the longest way, with room to spare for the rest of its line. */
const MAX_LINE_BYTES = (MAX_ESCAPED_BYTES + 1) * MAX_MESSAGE_BYTES;
/** Nothing marks the end of a `long` entry but the next one, so a pipe that is quiet this long ends it too. */
const QUIET_MS = 250;
/** The tag of a line that is in no known layout. */
export const UNPARSED_TAG = "UNPARSED";

/** A line that has been dealt with, or one that is the next part of a `long` message. */
const DONE = -1;
const MESSAGE_LINE = -2;

/** Reads the text layouts and JSON. Each line may be in a different one. */
export class TextLogDecoder implements Decoder {
  retryMs = Infinity;
  unparsedLines = 0;
  readonly #entry: RawEntry;
  readonly #lines: LineReader;
  readonly #line: LineClassifier;
  readonly #long = new LongEntry();
  readonly #unparsed = new Uint8Array(UNPARSED_TAG.length + MAX_MESSAGE_BYTES);
  /** What the current line is, while the entry before it is being given. */
  #waiting: Content | typeof DONE | typeof MESSAGE_LINE = DONE;
  #quietAtMs = 0;
  /** The next entry's buffer, from a divider. */
  #buffer = ABSENT;
  /** Without `logcat -D`, a divider says nothing about the entries after the first. */
  #dividesAll = false;
  #followsUnparsed = false;

  constructor(read: ReadBytes, entry: RawEntry, dates: DateResolver) {
    this.#entry = entry;
    this.#lines = new LineReader(read, MAX_LINE_BYTES);
    this.#line = new LineClassifier(this.#lines, dates);
    new TextEncoder().encodeInto(UNPARSED_TAG, this.#unparsed);
  }

  advance(): Step {
    if (this.#take()) return Step.ENTRY;
    const lines = this.#lines;
    if (lines.inputEnded) return this.#giveLong() ? Step.ENTRY : Step.END;
    const result = lines.fill();
    if (result !== NoBytes.WAIT) this.#quietAtMs = monotonicMs() + QUIET_MS;
    if (this.#take()) return Step.ENTRY;
    const long = this.#long;
    this.retryMs = Infinity;
    if (result === NoBytes.WAIT && long.isPending) {
      if (long.openedBy === "line") this.retryMs = 0;
      else if (long.blankLines > 0) this.retryMs = this.#quietAtMs - monotonicMs();
    }
    return this.retryMs <= 0 && this.#giveLong() ? Step.ENTRY : stepAfterRead(result);
  }

  /** The text that has been read, from the current line on. */
  ahead(): Uint8Array {
    return this.#lines.ahead();
  }

  /** Works through the lines that have been read, until it has an entry. */
  #take(): boolean {
    for (;;) {
      if (this.#waiting === DONE) {
        if (!this.#lines.take()) return false;
        this.#waiting = this.#classify();
      }
      const content = this.#waiting;
      if (content === DONE) continue;
      const continuesLong = content === MESSAGE_LINE && this.#long.hasRoom(this.#line.entry.messageLength);
      if (!continuesLong && this.#giveLong()) return true;
      this.#waiting = DONE;
      if (content === MESSAGE_LINE) this.#long.add(this.#line.entry);
      else if (this.#use(content)) return true;
    }
  }

  #classify(): Content | typeof DONE | typeof MESSAGE_LINE {
    const line = this.#line;
    const long = this.#long;
    const isEmpty = line.load();
    if (long.openedBy !== "header") {
      const content = line.classify(true);
      const continues = content === Content.UNKNOWN && long.openedBy === "line" && line.takeAsContinuation();
      return continues ? MESSAGE_LINE : content;
    }
    if (isEmpty) {
      long.blankLines++;
      return DONE;
    }
    // A message may hold anything, so it ends only at a header or divider, or at an empty line followed by what
    // could hardly be prose.
    const content = long.blankLines > 0 || line.mayBeBoundary() ? line.classify(false) : Content.UNKNOWN;
    const isProse = content === Content.UNKNOWN || content === Content.BLANK ||
      (content === Content.ENTRY &&
        (long.blankLines === 0 || (line.entry.stamps === Stamp.NONE && !line.isJson)));
    if (!isProse) return content;
    line.takeAsMessage(long.escaped);
    return MESSAGE_LINE;
  }

  /** Returns whether the line made an entry. */
  #use(content: Content): boolean {
    const line = this.#line;
    this.#long.openedBy = undefined;
    if (content === Content.BLANK && !this.#followsUnparsed) return false;
    this.#followsUnparsed = content === Content.UNKNOWN || content === Content.BLANK;
    if (content === Content.UNKNOWN) this.unparsedLines++;
    if (this.#followsUnparsed) return this.#giveUnparsed();
    if (content === Content.DIVIDER || content === Content.SWITCH_DIVIDER) {
      this.#buffer = line.entry.buffer;
      this.#dividesAll ||= content === Content.SWITCH_DIVIDER;
      return false;
    }
    line.restore(content);
    if (line.entry.buffer === ABSENT) line.entry.buffer = this.#buffer;
    // An entry read from text is never a binary event, whatever buffer it came from.
    if (isBinaryEvent(line.entry)) line.entry.buffer = ABSENT;
    if (!this.#dividesAll) this.#buffer = ABSENT;
    if (content === Content.ENTRY && !line.mayBeContinued()) return this.#giveLine();
    this.#long.open(line.entry, line.escaped, content === Content.HEADER ? "header" : "line");
    if (content === Content.ENTRY) this.#long.add(line.entry);
    return false;
  }

  #giveLong(): boolean {
    if (!this.#long.isPending) return false;
    this.#long.give(this.#entry);
    return true;
  }

  #giveLine(): true {
    const entry = this.#entry;
    const line = this.#line.entry;
    entry.copyHeader(line);
    entry.bytes = line.bytes;
    entry.view = line.view;
    entry.tagStart = line.tagStart;
    entry.tagLength = line.tagLength;
    entry.messageStart = line.messageStart;
    entry.messageLength = line.messageLength;
    return true;
  }

  /**
   * An unparsed line keeps the times of the entry before it, so that sorting and ranges leave it in its
   * place.
   */
  #giveUnparsed(): true {
    const entry = this.#entry;
    const line = this.#line.entry;
    this.#line.takeAsMessage(Escaped.NOTHING);
    entry.buffer = ABSENT;
    entry.priority = Priority.INFO;
    clearSender(entry);
    entry.process = "";
    entry.useBytes(this.#unparsed);
    entry.tagStart = 0;
    entry.tagLength = UNPARSED_TAG.length;
    entry.messageStart = UNPARSED_TAG.length;
    entry.messageLength = line.messageLength;
    copyBytes(line.view, line.messageStart, entry.view, entry.messageStart, line.messageLength);
    return true;
  }
}
