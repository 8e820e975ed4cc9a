// RFC 3164 and RFC 5424 as they arrive on a local socket. Whatever is not clearly a header stays in the message.
import { hasBytesAt } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import { Priority } from "../model/priority.ts";
import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES, type RawEntry } from "../model/raw_entry.ts";
import { markTruncated } from "../model/utf8.ts";
import { priorityOfLevel } from "./syslog_level.ts";

/** The room that a datagram needs from its start: the longest header, message and added tag. */
export const SYSLOG_SLOT_BYTES = MAX_MESSAGE_BYTES + 4096;

const ascii = (text: string): Uint8Array => new TextEncoder().encode(text);
const DEFAULT_TAG = ascii("SYSLOG");
const VERSION = ascii("1 ");
const BOM = ascii("\ufeff");
/** What util-linux's logger adds to every message. It describes the timestamp, not the event. */
const TIME_QUALITY = ascii("[timeQuality ");
/** A zero stands for any digit, and a dash for any character. */
const BSD_TIME = ascii("--- -0 00:00:00 ");
const RFC3339 = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-]\d\d:\d\d)$/;
const MAX_LEVEL = 191;
const NO_MATCH = -1;
const decoder = new TextDecoder();

function isDigit(byte: number): boolean {
  return byte >= Char.ZERO && byte <= Char.ZERO + 9;
}

function isTerminator(byte: number): boolean {
  return byte === 0 || byte === Char.LF || byte === Char.CR;
}

function fitsShape(byte: number, shape: number): boolean {
  return shape === Char.ZERO ? isDigit(byte) : shape === Char.MINUS || byte === shape;
}

/** Fills an entry's priority, tag and message from a datagram in its bytes, and the time if RFC 5424 gives one. */
export class SyslogParser {
  readonly #entry: RawEntry;
  #hostnames: Uint8Array[] = [];
  #end = 0;

  constructor(entry: RawEntry) {
    this.#entry = entry;
  }

  /** RFC 3164 gives no way to tell a host's name from the start of a tag, so only this machine's is skipped. */
  set hostname(name: string) {
    this.#hostnames = [...new Set([name, name.split(".")[0]])].map((form) => ascii(`${form} `));
  }

  /** `cutBytes` of the datagram did not fit before `end`. It may write anywhere in the datagram's slot. */
  parse(start: number, end: number, cutBytes = 0): void {
    const entry = this.#entry;
    const { bytes } = entry;
    while (cutBytes === 0 && end > start && isTerminator(bytes[end - 1]!)) end--;
    this.#end = end;
    entry.priority = Priority.INFO;
    entry.tagLength = 0;
    const header = this.#takeLevel(start);
    let at = header === NO_MATCH ? start : this.#takeRfc5424(header);
    if (at === NO_MATCH) at = this.#takeRfc3164(header);
    entry.messageStart = at;
    entry.messageLength = end - at + cutBytes <= MAX_MESSAGE_BYTES
      ? end - at
      : markTruncated(bytes.subarray(at, end), end - at + cutBytes);
    if (entry.tagLength > 0) return;
    bytes.set(DEFAULT_TAG, entry.tagStart = at + entry.messageLength);
    entry.tagLength = DEFAULT_TAG.length;
  }

  // Each of these returns where the rest starts.

  #takeLevel(start: number): number {
    if (this.#byte(start) !== Char.LESS) return NO_MATCH;
    let level = 0;
    let at = start + 1;
    for (; at <= start + 3 && isDigit(this.#byte(at)); at++) level = level * 10 + this.#byte(at) - Char.ZERO;
    if (at === start + 1 || this.#byte(at) !== Char.GREATER || level > MAX_LEVEL) return NO_MATCH;
    this.#entry.priority = priorityOfLevel(level);
    return at + 1;
  }

  #takeRfc3164(start: number): number {
    for (let index = 0; index < BSD_TIME.length; index++) {
      if (!fitsShape(this.#byte(start + index), BSD_TIME[index]!)) return this.#takeTag(start, false);
    }
    const at = start + BSD_TIME.length;
    for (const name of this.#hostnames) if (this.#has(at, name)) return this.#takeTag(at + name.length, true);
    return this.#takeTag(at, true);
  }

  /** `TAG: ` or `TAG[PID]: `. The pid is only the sender's claim. */
  #takeTag(start: number, mayHaveSpaces: boolean): number {
    const lowest = mayHaveSpaces ? Char.SPACE : Char.SPACE + 1;
    for (let at = start, byte; at <= start + MAX_TAG_BYTES && (byte = this.#byte(at)) >= lowest; at++) {
      if (byte !== Char.COLON) continue;
      const tagEnd = this.#beforePid(start, at);
      const hasSpace = this.#byte(at + 1) === Char.SPACE;
      if (!hasSpace && at + 1 < this.#end && tagEnd === at) continue;
      this.#entry.tagStart = start;
      this.#entry.tagLength = tagEnd - start;
      return at + (hasSpace ? 2 : 1);
    }
    return start;
  }

  #beforePid(start: number, colon: number): number {
    if (this.#byte(colon - 1) !== Char.CLOSE_BRACKET) return colon;
    let at = colon - 2;
    while (at > start && isDigit(this.#byte(at))) at--;
    return at >= start && at < colon - 2 && this.#byte(at) === Char.OPEN_BRACKET ? at : colon;
  }

  #takeRfc5424(start: number): number {
    if (!this.#has(start, VERSION)) return NO_MATCH;
    const time = start + VERSION.length;
    const host = this.#skipField(time);
    const app = this.#skipField(host);
    const procId = this.#skipField(app);
    const data = this.#skipField(this.#skipField(procId));
    const dataEnd = this.#byte(data) === Char.MINUS ? data + 1 : this.#skipElements(data);
    const isWhole = dataEnd > data && (dataEnd === this.#end || this.#byte(dataEnd) === Char.SPACE);
    if (!isWhole || !(this.#isNil(time) || this.#takeTime(time, host - 1))) return NO_MATCH;
    this.#entry.tagStart = app;
    this.#entry.tagLength = this.#isNil(app) ? 0 : procId - 1 - app;
    return this.#joinDataAndText(data, dataEnd);
  }

  /** Structured data stays in front of the text, and the text loses its byte-order mark. */
  #joinDataAndText(data: number, dataEnd: number): number {
    const text = Math.min(dataEnd + 1, this.#end);
    const bomBytes = this.#has(text, BOM) ? BOM.length : 0;
    let kept = this.#byte(data) === Char.MINUS ? dataEnd : data;
    if (this.#has(data, TIME_QUALITY) && this.#skipElement(data) - data <= MAX_TAG_BYTES) {
      kept = this.#skipElement(data);
    }
    if (kept === dataEnd) return text + bomBytes;
    this.#entry.bytes.copyWithin(kept + bomBytes, kept, text);
    return kept + bomBytes;
  }

  /** A time that entries cannot hold leaves the kernel's in place. */
  #takeTime(start: number, end: number): boolean {
    const match = RFC3339.exec(decoder.decode(this.#entry.bytes.subarray(start, end)));
    if (match === null) return false;
    const seconds = Date.parse(match[1]! + match[3]!) / 1000;
    if (!(seconds >= 0 && seconds < 2 ** 32)) return true;
    this.#entry.sentRealSec = seconds;
    this.#entry.sentRealNsec = Number((match[2] ?? "").padEnd(9, "0"));
    return true;
  }

  #skipField(start: number): number {
    let at = start;
    while (at < start + MAX_TAG_BYTES && this.#byte(at) > Char.SPACE) at++;
    return at > start && this.#byte(at) === Char.SPACE ? at + 1 : NO_MATCH;
  }

  #skipElements(start: number): number {
    let at = start;
    while (this.#byte(at) === Char.OPEN_BRACKET) at = this.#skipElement(at);
    return at;
  }

  #skipElement(start: number): number {
    for (let at = start, isQuoted = false; at < this.#end; at++) {
      const byte = this.#byte(at);
      if (byte === Char.BACKSLASH) at++;
      else if (byte === Char.QUOTE) isQuoted = !isQuoted;
      else if (byte === Char.CLOSE_BRACKET && !isQuoted) return at + 1;
    }
    return NO_MATCH;
  }

  #isNil(field: number): boolean {
    return this.#byte(field) === Char.MINUS && this.#byte(field + 1) === Char.SPACE;
  }

  #has(at: number, expected: Uint8Array): boolean {
    return at + expected.length <= this.#end && hasBytesAt(this.#entry.bytes, at, expected);
  }

  /** 0 outside the datagram, and so for {@link NO_MATCH}. */
  #byte(at: number): number {
    return at >= 0 && at < this.#end ? this.#entry.bytes[at]! : 0;
  }
}
