import { bufferId } from "../../model/buffer.ts";
import { lostCount, NOT_A_NOTICE } from "../../model/notice.ts";
import { Priority } from "../../model/priority.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, Stamp } from "../../model/timestamp.ts";
import {
  type Expression,
  needsRegex,
  type NumberTerm,
  patternOf,
  type Term,
  type TextTerm,
} from "./expression.ts";
import { Needle } from "./needle.ts";

/** Says whether an entry matches. A binary event must have been made readable first. */
export type Matcher = (entry: RawEntry) => boolean;

const CRASH_BUFFER = bufferId("crash");
/** How Android's runtime and JavaScript's begin the report of an error that ends a program. */
const CRASH_REPORT = /^(FATAL EXCEPTION|(error: )?Uncaught )/;
const MAX_KNOWN_NAMES = 4096;

/** When an entry was sent, in milliseconds since 1970. */
export function sentMs(entry: RawEntry): number {
  const stamp = closestStamp(entry.stamps, Stamp.SENT_REAL);
  return entry.seconds(stamp) * 1000 + Math.floor(entry.nanoseconds(stamp) / 1e6);
}

function fieldMatcher(term: TextTerm, field: "tag" | "message"): Matcher {
  const hasForeignCase = term.ignoresCase && /(?!\p{ASCII})\p{Cased}/u.test(term.value);
  if (needsRegex(term) || hasForeignCase) {
    const pattern = patternOf(term);
    if (field === "message") return (entry) => pattern.test(entry.message());
    const test = nameTest(pattern);
    return (entry) => test(entry.tag());
  }
  const needle = new Needle(term.value, term.ignoresCase);
  if (field === "tag") {
    return term.how === "equals"
      ? (entry) => needle.equals(entry.view, entry.tagStart, entry.tagLength)
      : (entry) => needle.isIn(entry.view, entry.tagStart, entry.tagLength);
  }
  return term.how === "equals"
    ? (entry) => needle.equals(entry.view, entry.messageStart, entry.messageLength)
    : (entry) => needle.isIn(entry.view, entry.messageStart, entry.messageLength);
}

/** A log has few tags and programs, so each is tested once. */
function nameTest(pattern: RegExp): (name: string) => boolean {
  const known = new Map<string, boolean>();
  let last: string | undefined;
  let matches = false;
  return (name) => {
    if (name === last) return matches;
    if (known.size > MAX_KNOWN_NAMES) known.clear();
    const found = known.get(name);
    matches = found ?? pattern.test(name);
    if (found === undefined) known.set(name, matches);
    last = name;
    return matches;
  };
}

function processMatcher(term: TextTerm): Matcher {
  const test = nameTest(patternOf(term));
  return (entry) => test(entry.process);
}

function textMatcher(term: TextTerm): Matcher {
  if (term.key === "process") return processMatcher(term);
  if (term.key !== "line") return fieldMatcher(term, term.key);
  const [tag, message, process] = [
    fieldMatcher(term, "tag"),
    fieldMatcher(term, "message"),
    processMatcher(term),
  ];
  const pid = /^\d+$/.test(term.value) ? Number(term.value) : NaN;
  return (entry) => message(entry) || tag(entry) || process(entry) || entry.pid === pid;
}

function numberMatcher({ key, values }: NumberTerm): Matcher {
  if (key === "pid") return (entry) => values.includes(entry.pid);
  if (key === "tid") return (entry) => values.includes(entry.tid);
  return key === "uid" ? (entry) => values.includes(entry.uid) : (entry) => values.includes(entry.buffer);
}

function isCrash(entry: RawEntry): boolean {
  return entry.priority === Priority.FATAL || entry.buffer === CRASH_BUFFER ||
    (entry.priority === Priority.ERROR && CRASH_REPORT.test(entry.message()));
}

function termMatcher(term: Term, nowMs: number): Matcher {
  switch (term.kind) {
    case "text":
      return textMatcher(term);
    case "number":
      return numberMatcher(term);
    case "level": {
      const { priority } = term;
      return term.isExact ? (entry) => entry.priority === priority : (entry) => entry.priority >= priority;
    }
    case "age":
      return (entry) => sentMs(entry) >= nowMs - term.ageMs;
    case "crash":
      return isCrash;
    case "notice":
      return (entry) => lostCount(entry) !== NOT_A_NOTICE;
  }
}

/** Roughly, so that the cheap parts of a query are tried first. */
function costOf(expression: Expression): number {
  if (expression.kind === "not") return costOf(expression.part);
  if ("parts" in expression) return expression.parts.reduce((sum, part) => sum + costOf(part), 0);
  if (expression.kind !== "text" || expression.key === "process") return 1;
  return (needsRegex(expression) ? 50 : 2) * (expression.key === "tag" ? 1 : 4);
}

/** `age:` counts back from `nowMs`. Loss notices get no favour here: see `notices.ts`. */
export function compileMatcher(expression: Expression, nowMs: number = Date.now()): Matcher {
  if (expression.kind === "not") {
    const part = compileMatcher(expression.part, nowMs);
    return (entry) => !part(entry);
  }
  if (!("parts" in expression)) return termMatcher(expression, nowMs);
  const isAnd = expression.kind === "and";
  const parts = expression.parts.toSorted((a, b) => costOf(a) - costOf(b)).map((part) =>
    compileMatcher(part, nowMs)
  );
  if (parts.length === 0) return () => isAnd;
  return parts.reduce((first, second) =>
    isAnd ? (entry) => first(entry) && second(entry) : (entry) => first(entry) || second(entry)
  );
}
