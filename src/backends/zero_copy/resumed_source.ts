import type { Config } from "../../config/config.ts";
import { Step } from "../../model/entry_source.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import { NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";
import { currentInstant } from "../../sys/clock.ts";
import type { ResumableSource } from "../backend.ts";
import { ZeroCopySource } from "./source.ts";

/** What is left of the entries that an earlier source gave. */
export interface History {
  /** Oldest first. */
  entries: Iterable<RawEntry>;
  /** Whether none before them have been forgotten. */
  isComplete: boolean;
}

/** A time, and how many of a thread's entries with that time were given. */
interface Mark {
  sec: number;
  nsec: number;
  count: number;
}

function sinceMarkNs({ sentMonoSec, sentMonoNsec }: RawEntry, mark: Mark): number {
  return (sentMonoSec - mark.sec) * NS_PER_SECOND + sentMonoNsec - mark.nsec;
}

function threadOf({ pid, tid }: RawEntry): string {
  return `${pid} ${tid}`;
}

/**
 * Goes on after the entries of a history. No one time or ticket divides the old from the new, since a writer can
 * commit an entry late, but each thread's entries come in order. The position only shows whether there is a gap.
 */
export class ResumedZeroCopySource implements ResumableSource {
  entry: RawEntry;
  readonly fd: number = -1;
  readonly wasCleared: boolean;
  readonly #source: ZeroCopySource;
  /** Each thread's last entry in the history. */
  readonly #marks = new Map<string, Mark>();
  /** Where the history begins, for the threads that are not in it. */
  #floor: Mark | undefined;
  #hasGap: boolean;

  constructor(config: Config, buffer: number, position: number, history: History) {
    if (position > 0) this.#recall(history);
    this.#source = new ZeroCopySource(config, buffer, "oldest");
    this.entry = this.#source.entry;
    this.#hasGap = position > 0 &&
      (!this.#source.reachesBackTo(position - 1) || this.#floor?.sec === Infinity);
    // The position can lag behind the history, so it alone cannot show that the clearing came after that.
    const mayBeCleared = this.#marks.size > 0 && this.#source.clearedTicket >= Math.max(1, position - 1);
    this.wasCleared = mayBeCleared && this.#isAllNew(config, buffer);
  }

  get position(): number {
    return this.#source.doneTicket + 1;
  }

  get retryMs(): number {
    return this.#source.retryMs;
  }

  advance(): Step {
    if (this.#hasGap) {
      this.#hasGap = false;
      this.entry = noticeEntry(
        { cause: "not-followed", count: UNKNOWN_COUNT },
        this.entry.buffer,
        currentInstant(),
      );
      return Step.ENTRY;
    }
    let step = this.#source.advance();
    while (step === Step.ENTRY && this.#wasGiven(this.#source.entry)) step = this.#source.advance();
    if (step === Step.CAUGHT_UP) {
      this.#marks.clear();
      this.#floor = undefined;
    }
    this.entry = this.#source.entry;
    return step;
  }

  close(): void {
    this.#source.close();
  }

  #recall({ entries, isComplete }: History): void {
    const nowSec = currentInstant().monoSec;
    for (const entry of entries) {
      const isFromRegion = (entry.stamps & (Stamp.SENT_MONO | Stamp.RECV_MONO)) === Stamp.SENT_MONO;
      if (!isFromRegion || entry.pid === ABSENT || entry.sentMonoSec > nowSec) continue;
      const time = { sec: entry.sentMonoSec, nsec: entry.sentMonoNsec };
      if (!isComplete) this.#floor ??= { ...time, count: 0 };
      const mark = this.#marks.get(threadOf(entry));
      if (mark !== undefined && sinceMarkNs(entry, mark) === 0) mark.count++;
      else this.#marks.set(threadOf(entry), { ...time, count: 1 });
    }
    // With nothing to go by, a notice is better than all the stored entries again.
    if (!isComplete) this.#floor ??= { sec: Infinity, nsec: 0, count: 0 };
  }

  /** Whether all that the region shows came after the history. */
  #isAllNew(config: Config, buffer: number): boolean {
    const stored = new ZeroCopySource(config, buffer, "oldest");
    const isAllNew = stored.advance() !== Step.ENTRY ||
      [...this.#marks.values()].every((mark) => sinceMarkNs(stored.entry, mark) > 0);
    stored.close();
    return isAllNew;
  }

  #wasGiven(entry: RawEntry): boolean {
    if ((this.#marks.size === 0 && this.#floor === undefined) || entry.pid === ABSENT) return false;
    const mark = this.#marks.get(threadOf(entry)) ?? this.#floor;
    if (mark === undefined) return false;
    const sinceNs = sinceMarkNs(entry, mark);
    if (sinceNs !== 0) return sinceNs < 0;
    mark.count--;
    return mark.count >= 0;
  }
}
