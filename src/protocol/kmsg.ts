// The text that /dev/kmsg gives: `LEVEL,SEQUENCE,MICROSECONDS,FLAG[,MORE];MESSAGE`, then dictionary lines that
// start with a space. See Documentation/ABI/testing/dev-kmsg in the kernel's source.
import { Char } from "../model/char.ts";
import { UNKNOWN_COUNT } from "../model/loss.ts";
import { noticeEntry } from "../model/notice.ts";
import { ABSENT, type Instant, RawEntry } from "../model/raw_entry.ts";
import { Stamp } from "../model/timestamp.ts";
import { priorityOfLevel } from "./syslog_level.ts";

/** Twice the most that any kernel gives in one read. A longer line is split. */
export const MAX_KMSG_LINE_BYTES = 16 * 1024;

export const KMSG_TAG = "DEVKMSG";
const TAG = new TextEncoder().encode(KMSG_TAG);
const HEADER = /^(\d{1,4}),(\d{1,15}),(\d{1,15})(?:,([^,;]*)(?:,caller=T(\d{1,9}))?[^;]*)?;/;
const MAX_HEADER_BYTES = 256;
const DEFAULT_LEVEL = 6;
const decoder = new TextDecoder();

/** Takes an entry, and the sequence number to resume at once that entry is stored. */
export type KmsgSink = (entry: RawEntry, nextSequence: number) => void;

/** Turns the device's text into entries, each once, with a loss notice for every gap in the sequence. */
export class KmsgDecoder {
  readonly #sink: KmsgSink;
  readonly #now: () => Instant;
  readonly #entry = new RawEntry();
  readonly #line = new Uint8Array(MAX_KMSG_LINE_BYTES);
  #lineBytes = 0;
  #nextSequence: number;
  /** Whether `#entry` is the start of a line that fragments may still continue. */
  #isOpen = false;
  #hasOverrun = false;

  /** Records before `nextSequence` are passed over. With 0, whatever comes first is the start. */
  constructor(nextSequence: number, now: () => Instant, sink: KmsgSink) {
    this.#nextSequence = nextSequence;
    this.#now = now;
    this.#sink = sink;
    this.#entry.useBytes(new Uint8Array(TAG.length + 2 * MAX_KMSG_LINE_BYTES));
    this.#entry.bytes.set(TAG);
    this.#entry.tagLength = this.#entry.messageStart = TAG.length;
  }

  /** Takes what one read gave. */
  push(bytes: Uint8Array): void {
    for (const byte of bytes) {
      if (byte !== Char.LF) this.#line[this.#lineBytes++] = byte;
      if (byte !== Char.LF && this.#lineBytes < this.#line.length) continue;
      if (this.#lineBytes > 0 && this.#line[0] !== Char.SPACE) {
        this.#takeLine(this.#line.subarray(0, this.#lineBytes));
      }
      this.#lineBytes = 0;
    }
  }

  /** A read failed with EPIPE. The next record's number says how many were lost, if any came before. */
  noteOverrun(): void {
    this.#hasOverrun = true;
  }

  /** Gives up waiting for more fragments of a line. */
  flush(): void {
    if (this.#isOpen) this.#sink(this.#entry, this.#nextSequence);
    this.#isOpen = false;
  }

  #takeLine(line: Uint8Array): void {
    const textStart = line.subarray(0, MAX_HEADER_BYTES).indexOf(Char.SEMICOLON) + 1;
    const header = HEADER.exec(decoder.decode(line.subarray(0, textStart)));
    if (header === null) return this.#takeStray(line);
    const [, level, sequenceText, microseconds, flag, tid] = header;
    const sequence = Number(sequenceText);
    if (sequence < this.#nextSequence) return;
    const continues = flag === "+" && this.#isOpen && sequence === this.#nextSequence &&
      this.#entry.messageLength <= MAX_KMSG_LINE_BYTES;
    if (!continues) {
      this.#begin(Number(level), Number(microseconds), Number(tid ?? ABSENT));
      this.#reportGap(sequence);
    }
    this.#nextSequence = sequence + 1;
    this.#appendUnescaped(line.subarray(textStart));
    if (flag !== "c" && flag !== "+") this.flush();
  }

  /** Text that is no record is kept as it is. */
  #takeStray(line: Uint8Array): void {
    const { monoSec, monoNsec } = this.#now();
    this.#begin(DEFAULT_LEVEL, monoSec * 1e6 + Math.floor(monoNsec / 1000), ABSENT);
    this.#appendUnescaped(line);
    this.flush();
  }

  #begin(level: number, microseconds: number, tid: number): void {
    this.flush();
    const entry = this.#entry;
    entry.priority = priorityOfLevel(level);
    entry.tid = tid;
    entry.stamps = Stamp.SENT_MONO;
    entry.sentMonoSec = Math.floor(microseconds / 1e6);
    entry.sentMonoNsec = microseconds % 1e6 * 1000;
    entry.stampReceived(this.#now());
    entry.messageLength = 0;
    this.#isOpen = true;
  }

  #reportGap(sequence: number): void {
    const isFirst = this.#nextSequence === 0;
    const isLoss = sequence > this.#nextSequence && (!isFirst || this.#hasOverrun);
    this.#hasOverrun = false;
    if (!isLoss) return;
    const count = isFirst ? UNKNOWN_COUNT : sequence - this.#nextSequence;
    this.#sink(noticeEntry({ cause: "kmsg-overwritten", count }, ABSENT, this.#now(), this.#entry), sequence);
  }

  /** The kernel writes `\xHH` for a backslash and for every byte that is not printable ASCII. */
  #appendUnescaped(text: Uint8Array): void {
    const entry = this.#entry;
    for (let at = 0; at < text.length; at++) {
      const escape = text[at] === Char.BACKSLASH ? String.fromCharCode(...text.subarray(at + 1, at + 4)) : "";
      const isEscape = escape !== "" && /^x[0-9a-fA-F]{2}$/.test(escape);
      entry.bytes[entry.messageStart + entry.messageLength++] = isEscape ? Number(`0${escape}`) : text[at]!;
      if (isEscape) at += escape.length;
    }
  }
}
