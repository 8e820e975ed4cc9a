// The layout for people. Unlike the others it works in strings, since a person reads slowly.
import { Mark } from "../model/entry_source.ts";
import { printable } from "../model/errors.ts";
import { Priority, priorityLetter } from "../model/priority.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { closestStamp, Stamp } from "../model/timestamp.ts";
import { boundedFormatter } from "./bounded_formatter.ts";
import { Escape, MAX_ESCAPED_BYTES, putEscaped } from "./escape.ts";
import { readable } from "./events/readable.ts";
import type { Formatter } from "./formatter.ts";
import { Highlighter, putText, takeText } from "./highlight.ts";
import type { Modifier } from "./layouts.ts";
import type { OutputBuffer } from "./output_buffer.ts";
import { MAX_TEMPLATE_BYTES, Template } from "./template.ts";
import { cutMiddle, padEnd, widthOf, wrapPoints } from "./text_width.ts";

export interface PrettyOptions {
  modifiers: ReadonlySet<Modifier>;
  color: boolean;
  highlights: readonly RegExp[];
  /** The terminal's width at the time of the call. With `Infinity` nothing is wrapped or cut. */
  columns(): number;
  /** For a file that is rotated at this size, in which an entry is bounded. Default: `Infinity`. */
  rotateBytes?: number;
}

/** The widths of the columns, for the first row whose `from` the terminal reaches. */
const WIDTHS = [
  { from: 160, program: 18, pid: 7, tag: 24 },
  { from: 120, program: 14, pid: 7, tag: 18 },
  { from: 100, program: 12, pid: 0, tag: 16 },
  { from: 0, program: 10, pid: 0, tag: 12 },
] as const;
/** With less room than this beside the columns, the message goes below them. */
const MIN_MESSAGE_COLUMNS = 28;
const NARROW_INDENT = "  ";
/** The priority, and the spaces around it and the tag. */
const BADGE_COLUMNS = 6;
const RULE_COLUMNS = 100;

const DIM = "2";
/** Middle tones that show on light and dark, and are not those of warnings and errors. */
const TAG_STYLES = [33, 37, 39, 62, 66, 69, 71, 73, 97, 99, 106, 133, 135, 137, 168, 170].map((code) =>
  `38;5;${code}`
);
/** By priority. */
const BADGE_STYLES = [DIM, DIM, DIM, "34", "32", "30;43", "97;41", "1;97;45"];
const MESSAGE_STYLES: Readonly<Record<number, string>> = {
  [Priority.WARN]: "33",
  [Priority.ERROR]: "31",
  [Priority.FATAL]: "1;31",
};

function tagStyle(tag: string): string {
  let hash = 0;
  for (let index = 0; index < tag.length; index++) hash = Math.imul(hash ^ tag.charCodeAt(index), 0x01000193);
  return TAG_STYLES[(hash >>> 16) % TAG_STYLES.length]!;
}

/** Tabs and the characters that reorder a line would break the columns. */
function flat(text: string): string {
  return text.replaceAll("\t", "    ").replace(/[\p{Bidi_Control}\p{Zl}\p{Zp}]/gu, "\ufffd");
}

export class PrettyFormatter {
  readonly #options: PrettyOptions;
  readonly #time: Template;
  readonly #hasDayLines: boolean;
  readonly #highlighter: Highlighter;
  readonly #bounded: Formatter | undefined;
  #day = "";

  constructor(options: PrettyOptions) {
    const { modifiers, color, highlights, rotateBytes = Infinity } = options;
    this.#options = options;
    this.#hasDayLines = !modifiers.has("year") && !modifiers.has("epoch") && !modifiers.has("monotonic");
    this.#time = new Template("{time}", modifiers, Escape.TEXT);
    this.#highlighter = new Highlighter(color ? highlights : []);
    const lines: Formatter = { write: (entry, out) => this.#writeLines(entry, out) };
    this.#bounded = rotateBytes === Infinity ? undefined : boundedFormatter(lines, rotateBytes);
  }

  write(stored: RawEntry, out: OutputBuffer, marks: number = Mark.NONE): void {
    if (marks & Mark.AFTER_GAP) this.writeGap(out);
    if (this.#bounded === undefined) return this.#writeLines(stored, out);
    // A new day's line is written first, or it would be discarded along with a try that was too large.
    this.#timeOf(stored, out, this.#options.columns());
    this.#bounded.write(stored, out);
  }

  #writeLines(stored: RawEntry, out: OutputBuffer): void {
    const entry = readable(stored);
    const columns = this.#options.columns();
    const [sender, senderWidth] = this.#sender(entry, out, columns);
    const tag = this.#escaped(entry, entry.tagStart, entry.tagLength, out, false)[0] ?? "";
    const tagCell = this.#cell(tag, "tag", columns);
    const badge = this.#styled(` ${priorityLetter(entry.priority)} `, BADGE_STYLES[entry.priority]);
    const head = `${sender} ${this.#styled(tagCell, tagStyle(tag))} ${badge} `;
    const headWidth = senderWidth + widthOf(tagCell) + BADGE_COLUMNS;
    const isNarrow = columns - headWidth < MIN_MESSAGE_COLUMNS;
    const indent = isNarrow ? NARROW_INDENT : `${" ".repeat(headWidth - 3)}${this.#styled("│", DIM)}  `;
    const style = MESSAGE_STYLES[entry.priority] ?? (entry.priority <= Priority.VERBOSE ? DIM : undefined);
    let lead = isNarrow ? `${head.trimEnd()}\n${indent}` : head;
    for (const line of this.#escaped(entry, entry.messageStart, entry.messageLength, out, true)) {
      const part = this.#highlighter.of(line);
      for (const [start, end] of wrapPoints(line, columns - (isNarrow ? NARROW_INDENT.length : headWidth))) {
        putText(out, `${lead}${this.#styled(part(start, end), style)}`.trimEnd() + "\n");
        lead = indent;
      }
    }
  }

  writeGap(out: OutputBuffer): void {
    putText(out, `${this.#styled("--", DIM)}\n`);
  }

  /** A line that marks where the program of an entry starts or ends, with that entry's time. */
  writeProgramMark(entry: RawEntry, event: "starts" | "ends", out: OutputBuffer): void {
    const columns = this.#options.columns();
    const [sender, width] = this.#sender(entry, out, columns);
    const rule = this.#rule(
      `${event === "starts" ? "╭" : "╰"}─ pid ${entry.pid} ${event} `,
      columns,
      width + 1,
    );
    putText(out, `${sender} ${this.#styled(rule, event === "starts" ? "32" : "35")}\n`);
  }

  #rule(text: string, columns: number, usedColumns: number): string {
    return text.padEnd((columns === Infinity ? RULE_COLUMNS : columns) - usedColumns, "─");
  }

  /** The columns before the tag, and their width. It first writes a line for a new day. */
  #sender(entry: RawEntry, out: OutputBuffer, columns: number): [text: string, width: number] {
    const time = this.#timeOf(entry, out, columns);
    const pid = entry.pid === ABSENT ? "" : String(entry.pid);
    const pidWidth = widthsFor(columns).pid;
    const program = this.#cell(
      flat(printable(entry.process)) || (pidWidth > 0 ? "" : pid),
      "program",
      columns,
    );
    const uid = entry.uid === ABSENT ? "" : `U${entry.uid >>> 0}`;
    const ids = (pidWidth > 0 ? ` ${pid.padStart(pidWidth)}` : "") +
      (this.#options.modifiers.has("uid") ? ` ${uid.padEnd(6)}` : "");
    return [
      `${this.#styled(time, DIM)} ${program}${this.#styled(ids, DIM)}`,
      time.length + 1 + widthOf(program) + ids.length,
    ];
  }

  #timeOf(entry: RawEntry, out: OutputBuffer, columns: number): string {
    const start = out.length;
    out.reserve(MAX_TEMPLATE_BYTES);
    this.#time.write(entry, out);
    const text = takeText(out, start);
    const [day = "", time = text] = this.#hasDayLines ? text.split(" ") : [];
    if (closestStamp(entry.stamps, Stamp.SENT_REAL) === Stamp.NONE) return " ".repeat(time.length);
    if (day !== this.#day) putText(out, `${this.#styled(this.#rule(`── ${day} `, columns, 0), DIM)}\n`);
    this.#day = day;
    return time;
  }

  #cell(text: string, column: "program" | "tag", columns: number): string {
    const width = widthsFor(columns)[column];
    return padEnd(columns === Infinity ? text : cutMiddle(text, width), width);
  }

  /** Text that is safe for a terminal. It borrows the end of `out`. */
  #escaped(entry: RawEntry, from: number, length: number, out: OutputBuffer, splits: boolean): string[] {
    const start = out.length;
    const lines: string[] = [];
    out.reserve(length * MAX_ESCAPED_BYTES);
    let at = from;
    do {
      at = putEscaped(out, entry, at, from + length, Escape.TEXT, splits) + 1;
      lines.push(flat(takeText(out, start)));
    } while (at < from + length);
    return lines;
  }

  #styled(text: string, style: string | undefined): string {
    return this.#options.color && style !== undefined && text !== "" ? `\x1b[${style}m${text}\x1b[0m` : text;
  }
}

function widthsFor(columns: number): (typeof WIDTHS)[number] {
  return WIDTHS.find(({ from }) => columns >= from) ?? WIDTHS[3];
}
