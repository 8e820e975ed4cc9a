import { assert } from "../model/invariant.ts";
import { priorityLetter } from "../model/priority.ts";
import { ABSENT, MAX_TAG_BYTES, type RawEntry } from "../model/raw_entry.ts";
import { closestStamp, NS_PER_SECOND, Stamp } from "../model/timestamp.ts";
import { Calendar } from "./calendar.ts";
import { type Escape, MAX_ESCAPED_BYTES, putEscaped } from "./escape.ts";
import type { Modifier } from "./layouts.ts";
import type { OutputBuffer } from "./output_buffer.ts";
import { Snippet } from "./snippet.ts";

/** More than any template writes. */
export const MAX_TEMPLATE_BYTES = MAX_TAG_BYTES * MAX_ESCAPED_BYTES + 256;

const TAG_WIDTH = 8;
const NUMBER_WIDTH = 5;
const ANDROID_EPOCH_WIDTH = 19;
const ANDROID_UPTIME_WIDTH = 6;
const DOT = 0x2e;

const Op = {
  LITERAL: 0,
  PRIORITY: 1,
  TAG: 2,
  PID: 3,
  TID: 4,
  UID: 5,
  ANDROID_UID: 6,
  DATE: 7,
  SECONDS: 8,
  FRACTION: 9,
  ZONE: 10,
} as const;

interface Step {
  op: number;
  /** The timestamp that a time field wants. */
  stamp: number;
  width: number;
  text: Snippet;
  /** Up to four bytes of literal text that follow the field, as one word. */
  afterWord: number;
  afterLength: number;
}

function step(op: number, { stamp = Stamp.NONE as number, width = 0, text = "" } = {}): Step {
  return { op, stamp, width, text: new Snippet(text), afterWord: 0, afterLength: 0 };
}

/** Makes each short literal a part of the step before it, which halves the number of steps. */
function foldLiterals(steps: Step[]): Step[] {
  const folded: Step[] = [];
  for (const next of steps) {
    const last = folded.at(-1);
    if (next.op !== Op.LITERAL || next.text.length > 4 || last?.afterLength !== 0) folded.push({ ...next });
    else {
      last.afterWord = next.text.words[0]!;
      last.afterLength = next.text.length;
    }
  }
  return folded;
}

/** What each field of a template stands for under the given modifiers. */
function fieldTable(modifiers: ReadonlySet<Modifier>): Readonly<Record<string, Step[]>> {
  const digits = modifiers.has("nsec") ? 9 : modifiers.has("usec") ? 6 : 3;
  const numeric = modifiers.has("monotonic") || modifiers.has("epoch");
  const fraction = (stamp: number): Step => step(Op.FRACTION, { stamp, width: digits });
  const whole = (stamp: number, width = NUMBER_WIDTH): Step =>
    step(numeric ? Op.SECONDS : Op.DATE, { stamp, width });
  const sent = modifiers.has("monotonic") ? Stamp.SENT_MONO : Stamp.SENT_REAL;
  const received = modifiers.has("monotonic") ? Stamp.RECV_MONO : Stamp.RECV_REAL;
  const uid = [
    step(Op.LITERAL, { text: "U" }),
    step(Op.UID, { width: NUMBER_WIDTH }),
    step(Op.LITERAL, { text: ", " }),
  ];
  const zone = step(Op.ZONE, { stamp: Stamp.SENT_REAL });
  const androidUid = (text: string): Step[] =>
    modifiers.has("uid") ? [step(Op.ANDROID_UID, { width: NUMBER_WIDTH, text })] : [];
  return {
    p: [step(Op.PRIORITY)],
    tag: [step(Op.TAG, { width: TAG_WIDTH })],
    bare_tag: [step(Op.TAG)],
    pid: [step(Op.PID, { width: NUMBER_WIDTH })],
    tid: [step(Op.TID, { width: NUMBER_WIDTH })],
    uid: modifiers.has("uid") ? uid : [],
    date: [whole(sent)],
    time: [whole(sent), fraction(sent)],
    recv_time: [whole(received), fraction(received)],
    uptime: [step(Op.SECONDS, { stamp: Stamp.SENT_MONO, width: NUMBER_WIDTH }), fraction(Stamp.SENT_MONO)],
    tz: numeric ? [] : [zone],
    android_time: [
      whole(sent, modifiers.has("monotonic") ? ANDROID_UPTIME_WIDTH : ANDROID_EPOCH_WIDTH),
      fraction(sent),
      ...modifiers.has("zone") && !numeric ? [step(Op.LITERAL, { text: " " }), zone] : [],
    ],
    android_uid: androidUid(":"),
    android_uid_column: androidUid(" "),
  };
}

/** A layout's prefix or suffix, compiled to steps that write bytes. */
export class Template {
  readonly #steps: Step[];
  readonly #calendar: Calendar;
  readonly #escape: Escape;

  constructor(source: string, modifiers: ReadonlySet<Modifier>, escape: Escape) {
    const fields = fieldTable(modifiers);
    // Splitting on a captured group puts the field names at the odd places.
    this.#steps = foldLiterals(
      source.split(/\{(\w+)\}/)
        .flatMap((text, index) => {
          if (index % 2 === 0) return text === "" ? [] : [step(Op.LITERAL, { text })];
          const field = fields[text];
          assert(field !== undefined, `a layout has the unknown field {${text}}`);
          return field;
        }),
    );
    this.#calendar = new Calendar(modifiers.has("UTC"), modifiers.has("year"));
    this.#escape = escape;
  }

  /** Room for {@link MAX_TEMPLATE_BYTES} must have been reserved. */
  write(entry: RawEntry, out: OutputBuffer): void {
    const steps = this.#steps;
    for (let index = 0; index < steps.length; index++) {
      const step = steps[index]!;
      if (step.op === Op.LITERAL) out.put(step.text);
      else if (step.op >= Op.DATE) this.#putTime(step, entry, out);
      else if (step.op === Op.PRIORITY) out.putByte(priorityLetter(entry.priority).charCodeAt(0));
      else if (step.op === Op.TAG) this.#putTag(step, entry, out);
      else if (step.op === Op.UID) putUid(step, entry, out);
      else if (step.op === Op.ANDROID_UID) putAndroidUid(step, entry, out);
      else putId(step, step.op === Op.PID ? entry.pid : entry.tid, out);
      out.view.setInt32(out.length, step.afterWord, true);
      out.length += step.afterLength;
    }
  }

  #putTag({ width }: Step, entry: RawEntry, out: OutputBuffer): void {
    const start = out.length;
    putEscaped(out, entry, entry.tagStart, entry.tagStart + entry.tagLength, this.#escape, false);
    out.padFrom(start, width);
  }

  #putTime({ op, stamp: wanted, width }: Step, entry: RawEntry, out: OutputBuffer): void {
    const stamp = closestStamp(entry.stamps, wanted);
    if (op === Op.DATE) out.put(this.#calendar.at(entry.seconds(stamp)).date);
    else if (op === Op.ZONE) out.put(this.#calendar.at(entry.seconds(stamp)).zone);
    else if (op === Op.SECONDS) out.putNumber(entry.seconds(stamp), width);
    else {
      out.putByte(DOT);
      out.putDigits(
        entry.nanoseconds(stamp) / (NS_PER_SECOND / (width === 3 ? 1e3 : width === 6 ? 1e6 : 1e9)),
        width,
      );
    }
  }
}

function putId({ width }: Step, id: number, out: OutputBuffer): void {
  out.putNumber(id === ABSENT ? 0 : id, width);
}

/** An unknown uid is not shown as 0, which is root. */
function putUid({ width }: Step, { uid }: RawEntry, out: OutputBuffer): void {
  if (uid === ABSENT) out.putAscii("?".padStart(width));
  else out.putNumber(uid >>> 0, width);
}

/** The uid and the step's text, or blanks in place of both. */
function putAndroidUid({ width, text }: Step, { uid }: RawEntry, out: OutputBuffer): void {
  if (uid === ABSENT) return out.padFrom(out.length, width + text.length);
  out.putNumber(uid >>> 0, width);
  out.put(text);
}
