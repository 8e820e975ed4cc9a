// A notice stands for entries of which little is known. It is shown unless none of them could have matched.
import { parseLoss } from "../../model/loss.ts";
import { lostCount, NOT_A_NOTICE, NOTICE_TAG } from "../../model/notice.ts";
import { parsePriority } from "../../model/priority.ts";
import { ABSENT, RawEntry } from "../../model/raw_entry.ts";
import type { Expression, Term } from "./expression.ts";
import { compileMatcher, type Matcher } from "./matcher.ts";

/** The priority of lost entries that may have had any. */
export const ANY_PRIORITY = 0;
const WRITERS_OWN = ["write-failed", "event-busy", "event-absent"];

/** What is known of the entries that a notice stands for. */
export interface Lost {
  notice: RawEntry;
  /** Like them, with `ABSENT`, "" or {@link ANY_PRIORITY} for what is unknown. */
  sample: RawEntry;
  /** Whether the sample's tag is all of theirs. Otherwise it is their beginning, and may be empty. */
  hasTag: boolean;
}

export function describeLost(notice: RawEntry): Lost {
  const loss = parseLoss(notice.message());
  const sample = new RawEntry();
  sample.copyHeader(notice);
  sample.tid = sample.uid = sample.pid = ABSENT;
  if (loss !== undefined && WRITERS_OWN.includes(loss.cause)) sample.pid = notice.pid;
  else if (loss !== undefined) {
    sample.pid = loss.pid ?? Number(/^pid (\d+)$/.exec("who" in loss ? loss.who : "")?.[1] ?? ABSENT);
  }
  if (sample.pid === ABSENT || sample.pid !== notice.pid) sample.process = "";
  const isFolded = loss?.cause === "folded";
  const [, tag = "*", letter = "*"] = isFolded
    ? ["", loss.tag, loss.priority]
    : /^ for (.*):(.)$/s.exec(loss !== undefined && "scope" in loss ? loss.scope : "") ?? [];
  const hasTag = isFolded || !tag.endsWith("*");
  sample.priority = parsePriority(letter) ?? ANY_PRIORITY;
  sample.setText(hasTag ? tag : tag.slice(0, -1), "");
  return { notice, sample, hasTag };
}

function isKnown(term: Term, { sample, hasTag }: Lost): boolean {
  if (term.kind === "text") {
    return term.key === "tag" ? hasTag : term.key === "process" && sample.process !== "";
  }
  if (term.kind === "number") return sample[term.key] !== ABSENT;
  return term.kind === "age" || (term.kind === "level" && sample.priority !== ANY_PRIORITY);
}

function namesNotices(term: Term): boolean {
  return term.kind === "notice" ||
    (term.kind === "text" && term.key === "tag" && term.value.toUpperCase() === NOTICE_TAG);
}

/** Says whether an expression could have had the value `wanted` for one of the lost entries. */
export function compileLostMatcher(
  expression: Expression,
  nowMs: number,
  wanted = true,
): (lost: Lost) => boolean {
  if (expression.kind === "not") return compileLostMatcher(expression.part, nowMs, !wanted);
  if ("parts" in expression) {
    const parts = expression.parts.map((part) => compileLostMatcher(part, nowMs, wanted));
    const needsAll = (expression.kind === "and") === wanted;
    return (lost) => needsAll ? parts.every((part) => part(lost)) : parts.some((part) => part(lost));
  }
  if (namesNotices(expression)) return () => wanted;
  const matches = compileMatcher(expression, nowMs);
  return (lost) => !isKnown(expression, lost) || matches(lost.sample) === wanted;
}

/** As {@link compileMatcher}, but a loss notice matches if an entry that it stands for could have. */
export function compileFilter(expression: Expression, nowMs: number = Date.now()): Matcher {
  const matches = compileMatcher(expression, nowMs);
  const couldMatch = compileLostMatcher(expression, nowMs);
  return (entry) => lostCount(entry) === NOT_A_NOTICE ? matches(entry) : couldMatch(describeLost(entry));
}
