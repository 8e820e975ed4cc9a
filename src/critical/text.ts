// What the critical files hold: lines in one of dlogutil's layouts, so that cat and --dumpfile both read them.
import { Char } from "../model/char.ts";
import { NOTICE_TAG } from "../model/notice.ts";
import { Priority } from "../model/priority.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { markTruncated } from "../model/utf8.ts";
import { createFormatter, type Formatter } from "../print/formatter.ts";
import { OutputBuffer } from "../print/output_buffer.ts";
import { currentInstant } from "../sys/clock.ts";

/** Each line repeats the prefix, so a message of line feeds alone would grow a thousandfold. */
const MAX_LINES = 1000;
const HEADER = "critical log, format 1, generation ";
const HEADER_PATTERN = new RegExp(`^[^\n]*: ${HEADER}(\\d{1,15})\n`);
export const MAX_HEADER_BYTES = 256;

/** The lines that stand around other lines, and say where those came from. */
export const Remark = {
  INBOX_START: "lines from the inbox follow; their senders are not verified",
  INBOX_END: "end of the inbox",
  CARRIED_START: "older lines follow, which a flood would have pushed out",
  CARRIED_END: "end of the older lines",
} as const;
/** No entry has this sender. A tag that imitates it is followed by the real one, with its parenthesis. */
const REMARK_PATTERN = /^[^(]*\/DLOG +\(U +\?, P +0, T +0\): ([^(]*)$/;

let formatter: Formatter | undefined;
let out: OutputBuffer | undefined;

/** Marks the cut in the entry's own bytes. */
function limitLines(entry: RawEntry): void {
  const message = entry.messageBytes();
  let end = 0;
  for (let lines = 0; lines < MAX_LINES; lines++) if ((end = message.indexOf(Char.LF, end) + 1) === 0) return;
  if (end < message.length) entry.messageLength = markTruncated(message, message.length, end);
}

/** An entry's lines, cut to `maxBytes`. They have both clocks, since the wall clock may not be set. */
export function textOf(entry: RawEntry, maxBytes: number = Infinity): Uint8Array {
  formatter ??= createFormatter({ layout: "rwtime", modifiers: new Set(["year", "UTC", "uid"]) });
  out ??= new OutputBuffer();
  limitLines(entry);
  formatter.write(entry, out);
  if (out.length > maxBytes) {
    out.length = markTruncated(out.bytes, out.length - 1, maxBytes - 1);
    out.putByte(Char.LF);
  }
  const text = out.content().slice();
  out.clear();
  return text;
}

/** A line of the log's own. */
export function remark(message: string, priority: Priority = Priority.INFO): Uint8Array {
  const entry = new RawEntry();
  entry.priority = priority;
  entry.stampSent(currentInstant());
  entry.setText(NOTICE_TAG, message);
  return textOf(entry);
}

/** The message of a line that {@link remark} made, or nothing for another line. */
export function remarkIn(line: string): string | undefined {
  return REMARK_PATTERN.exec(line)?.[1];
}

/** Changes any line that would pass for a remark. */
export function withoutRemarks(text: string): string {
  return text.replace(/\((?=U +\?, P +0, T +0\))/g, "\\x28");
}

/** A file's first line. The generation says which file is newer, where no clock or file time could. */
export function headerOf(generation: number): Uint8Array {
  return remark(HEADER + generation);
}

/** 0 for a file that does not start with a header. */
export function generationOf(start: Uint8Array): number {
  return Number(HEADER_PATTERN.exec(new TextDecoder().decode(start))?.[1] ?? 0);
}

export function joined(texts: readonly Uint8Array[]): Uint8Array {
  const all = new Uint8Array(texts.reduce((total, { length }) => total + length, 0));
  let at = 0;
  for (const text of texts) {
    all.set(text, at);
    at += text.length;
  }
  return all;
}
