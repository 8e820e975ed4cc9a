import { bufferId } from "../model/buffer.ts";
import { byteText, putByteText } from "../model/byte_text.ts";
import { Char } from "../model/char.ts";
import { Priority } from "../model/priority.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { Stamp } from "../model/timestamp.ts";
import { priorityOfLevel } from "../protocol/syslog_level.ts";
import type { DateResolver } from "./dates.ts";
import { Line, LineParser, priorityOfLetter } from "./line_parser.ts";
import { Scanner } from "./scanner.ts";
import { setSender } from "./sender_field.ts";
import { Escaped } from "./unescape.ts";

/** In UTF-8 or in Latin-1, as a pattern over bytes. */
export const NO_BREAK_SPACE = /(?:^|[^\x80-\xc1\xc3-\xff])\xa0/;
/** Those, and the spaces of other widths that a web page may use. */
const ODD_SPACES = /\xc2\xa0|(?<![\x80-\xff])\xa0+|\xe2\x80[\x80-\x8a\xaf]/g;
// deno-lint-ignore no-control-regex
const COLORS = /\x1b\[[\d;]*[mK]/g;
/** A header, up to its colon, in which an editor or a table has put tabs between the fields. */
const FIELDS = /^[\d :.+-]+\t.*?:(?:[ \t]|$)/;

const KERNEL_TAG = "DEVKMSG";
const SYSLOG_LEVELS = ["emerg", "alert", "crit", "err", "warn", "notice", "info", "debug"];
const LEVEL = `(?<level>${SYSLOG_LEVELS.join("|")})`;
const MAX_LEAD_BYTES = 128;
const MAX_FIELDS_BYTES = 256;

/** A mail's quoting, or the file name and line number that grep adds. */
const QUOTING = /^(?:(?: *>)+ ?|(?:[\w./-]*[a-z][\w./-]*:(?=\S))?(?:\d+:)?)/;
/** Before the time: a level as syslog or `dmesg -x` has it, or a label such as `[DLOG]` or `player: `. */
const LEAD = new RegExp(
  `^ *(?:<(?<number>\\d{1,3})>(?:1 )?|\\w+ *:${LEVEL} *: |\\[[A-Za-z]\\w*\\] *|[A-Za-z][\\w.-]*: +)?`,
);

const IDS = "(?<pid>\\d{1,9})(?:-(?<tid>\\d{1,9}))?";
const LETTER = "(?<priority>[VDIWEFA])";
/** What can follow a time. The message follows that. */
const APP_FIELDS = [
  // Android Studio, before it had columns and since.
  `${IDS}(?:/(?<process>\\S+))? +${LETTER}/(?<tag>.*?) *[:\xef](?:\xb9\x95)?(?: |$)`,
  `${IDS} {2,}(?<tag>\\S+(?: \\S+)*) {2,}(?<process>\\S+) {2,}${LETTER}(?: {1,2}|$)`,
  `${IDS} +(?!\\d+ )(?<tag>\\S(?:.*?\\S)??)(?: +(?<process>\\S+))?? +${LETTER}(?: {1,2}|$)`,
  // DDMS.
  "(?<priority>VERBOSE|DEBUG|INFO|WARN|ERROR|ASSERT)/(?<tag>.*?) *\\( *(?<pid>\\d{1,9})\\):(?: |$)",
].map(compile);
const SYSLOG_FIELDS = [
  `(?!(?:DEBUG|INFO|WARN|WARNING|ERROR|FATAL) )(?:[\\w.-]+ )?(?:\\w+\\.${LEVEL}\\w* )?` +
  "(?<tag>(?<process>[^\\s\\[]+?))(?:\\[(?<pid>\\d{1,9})\\])?:(?: |$)",
  // RFC 5424.
  "\\S+ (?<tag>(?<process>\\S+)) (?:(?<pid>\\d{1,9})|-) \\S+ (?:-(?: |$)|(?=\\[))",
].map(compile);

const decoder = new TextDecoder();

function compile(source: string): RegExp {
  return new RegExp(`^${source}`, "d");
}

function levelPriority({ number, level }: Partial<Record<string, string>>): number | undefined {
  if (number !== undefined) return priorityOfLevel(Number(number));
  return level === undefined ? undefined : priorityOfLevel(SYSLOG_LEVELS.indexOf(level));
}

/**
 * Parses what {@link LineParser} could not: its layouts after a mail or a web page has changed them, and other
 * programs' layouts. It works on a copy of the line, and may be slow.
 */
export class ForeignParser {
  /** How the last line was written. */
  escaped: Escaped = Escaped.NOTHING;
  readonly #entry: RawEntry;
  readonly #scanner: Scanner;
  readonly #parser: LineParser;

  constructor(entry: RawEntry, dates: DateResolver, maxLineBytes: number) {
    this.#entry = entry;
    this.#scanner = new Scanner(new Uint8Array(KERNEL_TAG.length + maxLineBytes));
    this.#parser = new LineParser(this.#scanner, entry, dates);
    putByteText(KERNEL_TAG, this.#scanner.bytes, 0);
  }

  /** Without `triesAll`, it only mends spaces. */
  parse(line: Uint8Array, triesAll: boolean): Line {
    const scanner = this.#scanner;
    const written = byteText(line);
    let text = written.replace(ODD_SPACES, (found) => found[0] === "\xa0" ? " ".repeat(found.length) : " ");
    if (triesAll) text = text.replace(COLORS, "").replace(FIELDS, (fields) => fields.replaceAll("\t", " "));
    const end = this.#load(text);
    let found = text === written ? Line.UNKNOWN : this.#parseOwn(end);
    if (found !== Line.UNKNOWN || !triesAll) return found;
    const start = scanner.at;
    scanner.match(QUOTING, MAX_LEAD_BYTES);
    // The lines of a quoted `long` entry could not be told from the mail's own.
    if (scanner.at > start) found = this.#parseOwn(end);
    return found === Line.ENTRY || this.#parseOther() ? Line.ENTRY : Line.UNKNOWN;
  }

  /** Copies the line. Returns its end. */
  #load(line: string): number {
    const scanner = this.#scanner;
    const { bytes } = scanner;
    const end = KERNEL_TAG.length + putByteText(line, bytes, KERNEL_TAG.length);
    this.#entry.useBytes(bytes);
    scanner.at = KERNEL_TAG.length;
    scanner.end = end;
    return end;
  }

  #parseOwn(end: number): Line {
    const scanner = this.#scanner;
    const start = scanner.at;
    const found = this.#parser.parse();
    this.escaped = this.#parser.isLogcat ? Escaped.LOOKALIKES : Escaped.CONTROLS_TOO;
    scanner.at = start;
    scanner.end = end;
    return found;
  }

  #parseOther(): boolean {
    const scanner = this.#scanner;
    const entry = this.#entry;
    const { time } = this.#parser;
    const lead = scanner.match(LEAD, MAX_LEAD_BYTES)?.groups ?? {};
    const isBracketed = scanner.skip(Char.OPEN_BRACKET);
    const timeStart = scanner.at;
    const isNamed = scanner.peek() > Char.COLON;
    if (!(isNamed ? time.named() : time.numeric())) return false;
    const isIso = scanner.bytes[timeStart + "YYYY-MM-DD".length] === "T".charCodeAt(0);
    if (isBracketed && !scanner.skip(Char.CLOSE_BRACKET)) return false;
    scanner.skip(Char.COLON);
    const textStart = Math.min(scanner.at + 1, scanner.end);
    if (scanner.skipSpaces() === 0 && !isBracketed) return false;
    const fieldsStart = scanner.at;
    this.escaped = Escaped.NOTHING;
    if (this.#parser.afterTime() && entry.pid !== ABSENT) return true;
    scanner.at = fieldsStart;
    entry.priority = levelPriority(lead) ?? Priority.INFO;
    // `dmesg --time-format iso` has a comma before its fraction.
    if (isIso && scanner.bytes[timeStart + "YYYY-MM-DDThh:mm:ss".length] === Char.COMMA) {
      return this.#takeKernelLine(fieldsStart);
    }
    if (isBracketed) {
      return this.#isKernelTime(isNamed) && this.#takeKernelLine(Math.min(textStart, fieldsStart));
    }
    return (isNamed || isIso ? [...APP_FIELDS, ...SYSLOG_FIELDS] : APP_FIELDS).some((fields) =>
      this.#takeFields(fields)
    );
  }

  /** Many programs put a date in brackets. dmesg puts its uptime there, or a date with names. */
  #isKernelTime(isNamed: boolean): boolean {
    return isNamed || this.#entry.stamps === Stamp.SENT_MONO;
  }

  #takeKernelLine(messageStart: number): boolean {
    const entry = this.#entry;
    entry.buffer = bufferId("kmsg");
    entry.tagStart = 0;
    entry.tagLength = KERNEL_TAG.length;
    entry.messageStart = messageStart;
    entry.messageLength = this.#scanner.end - messageStart;
    return setSender(entry, ABSENT, 0, 0);
  }

  #takeFields(pattern: RegExp): boolean {
    const scanner = this.#scanner;
    const entry = this.#entry;
    const start = scanner.at;
    const match = scanner.match(pattern, MAX_FIELDS_BYTES);
    if (match === null) return false;
    const { priority, pid = ABSENT, tid = ABSENT, ...fields } = match.groups ?? {};
    const [tagStart, tagEnd] = match.indices?.groups?.tag ?? [0, 0];
    const [nameStart, nameEnd] = match.indices?.groups?.process ?? [0, 0];
    const name = decoder.decode(scanner.bytes.subarray(start + nameStart, start + nameEnd));
    // Android Studio's marks for a name that it does not know.
    entry.process = /^(?:\?|pid-\d+)$/.test(name) ? "" : name;
    entry.priority = priority === undefined
      ? levelPriority(fields) ?? entry.priority
      : priorityOfLetter(priority.charCodeAt(0));
    entry.tagStart = start + tagStart;
    entry.tagLength = tagEnd - tagStart;
    entry.messageStart = scanner.at;
    entry.messageLength = scanner.end - scanner.at;
    return setSender(entry, ABSENT, Number(pid), Number(tid));
  }
}
