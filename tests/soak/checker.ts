import type { JsonEntry } from "../support/test_log.ts";
import { numberedMessage, Outcome, SOAK_TAG } from "./numbered.ts";

/** What happened, as the writers and the fault injector know it. */
export interface Truth {
  /** For each writer, the outcome of each call that returned. */
  outcomes: Uint8Array[];
  /** When the daemon was killed, in seconds on the monotonic clock. */
  killsAt: number[];
}

/** What one reader got, in the order of storing. */
export interface Observation {
  entries: JsonEntry[];
  /** Whether it read from the first entry to the last. If not, only the gaps inside what it got are checked. */
  isComplete: boolean;
}

export interface Verdict {
  delivered: number;
  coveredByCount: number;
  coveredByWarning: number;
  faults: string[];
}

/** Acknowledged entries that are missing between two places in an observation. */
interface Gap {
  writer: number;
  missing: number;
  after: number;
  before: number;
}

function findGaps({ outcomes }: Truth, { entries, isComplete }: Observation, verdict: Verdict) {
  const gaps: Gap[] = [];
  const last = outcomes.map(() => ({ sequence: -1, place: -1 }));
  const seen = outcomes.map(({ length }) => new Uint8Array(length + 1));
  const addGap = (writer: number, sequence: number, before: number) => {
    if (sequence === last[writer].sequence + 1) return;
    const between = outcomes[writer].subarray(last[writer].sequence + 1, sequence);
    const missing = between.filter((outcome) => outcome === Outcome.ACKNOWLEDGED).length;
    if (missing > 0) gaps.push({ writer, missing, after: last[writer].place, before });
  };
  for (const [place, { tag, message, lost }] of entries.entries()) {
    if (lost !== undefined) continue;
    const [writer, sequence] = message.split(" ", 2).map(Number);
    const name = `entry ${sequence} of writer ${writer}`;
    if (
      tag !== SOAK_TAG || !(sequence <= outcomes[writer]?.length) ||
      message !== numberedMessage(writer, sequence)
    ) {
      verdict.faults.push(`corrupt: ${tag}: ${message.slice(0, 80)}`);
    } else if (seen[writer][sequence]) verdict.faults.push(`repeated: ${name}`);
    else if (sequence < last[writer].sequence) verdict.faults.push(`out of order: ${name}`);
    else {
      if (isComplete || last[writer].place >= 0) addGap(writer, sequence, place);
      last[writer] = { sequence, place };
      verdict.delivered++;
    }
    if (seen[writer]) seen[writer][sequence] = 1;
  }
  if (isComplete) outcomes.forEach(({ length }, writer) => addGap(writer, length, entries.length));
  return gaps;
}

/** How many acknowledged entries each notice can stand for. */
function findNotices({ killsAt }: Truth, { entries }: Observation) {
  const receivedAt = (from: number, step: number) => {
    let place = from;
    while (entries[place]?.lost !== undefined) place += step;
    return Number(entries[place]?.recv_mono ?? step * Infinity);
  };
  return entries.flatMap(({ lost, message }, place) => {
    // What a writer dropped was never acknowledged.
    if (lost === undefined || message.includes("dropped them")) return [];
    // The notice of a kill can itself be overwritten, and then counts as one entry of a larger gap.
    const spansKill = killsAt.some((time) => time >= receivedAt(place, -1) && time <= receivedAt(place, 1));
    return [{ place, left: lost, isOpenEnded: lost === 0 || spansKill }];
  });
}

/** No entry is corrupt, repeated or out of its writer's order, and each missing one has a notice where it would have been. */
export function check(truth: Truth, observation: Observation): Verdict {
  const verdict: Verdict = { delivered: 0, coveredByCount: 0, coveredByWarning: 0, faults: [] };
  const gaps = findGaps(truth, observation, verdict);
  if (verdict.delivered === 0) verdict.faults.push("nothing checked: no entry of a writer arrived");
  const notices = findNotices(truth, observation);
  // Gaps come in the order of their ends, so taking from the earliest notice first never starves a later one.
  for (const { writer, missing, after, before } of gaps) {
    const within = notices.filter(({ place }) => place > after && place < before);
    if (within.some(({ isOpenEnded }) => isOpenEnded)) {
      verdict.coveredByWarning += missing;
      continue;
    }
    let uncovered = missing;
    for (const notice of within) {
      const taken = Math.min(uncovered, notice.left);
      notice.left -= taken;
      uncovered -= taken;
    }
    verdict.coveredByCount += missing - uncovered;
    if (uncovered > 0) {
      verdict.faults.push(
        `lost without a notice: ${uncovered} of writer ${writer}, before line ${before + 1}`,
      );
    }
  }
  return verdict;
}
