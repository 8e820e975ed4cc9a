import type { Config } from "../../config/config.ts";
import { Step } from "../../model/entry_source.ts";
import { DlogError } from "../../model/errors.ts";
import { assert } from "../../model/invariant.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, Stamp } from "../../model/timestamp.ts";
import type { ToolQuery } from "../../query/query.ts";
import type { RunningQuery } from "../../query/running_query.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { startUnsorted } from "../shared/stored_entries.ts";
import { Counts, type Row, secondsOf } from "./counts.ts";
import { programName } from "../../sys/program_name.ts";
import { buildReport, type Report, type SortKey } from "./report.ts";
import { type Survey, surveyBuffers } from "./survey.ts";

/** Rates are over this many frames. */
const RATE_FRAMES = 5;
/** Reading all that is stored again takes no more than this part of the time. */
const SURVEY_TIME_SHARE = 1 / 20;

/** Follows the log: its totals go on from what was stored at the start, and its rates are of the last few frames. */
export class Watch {
  /** Why the buffers could not be asked last time, if so. */
  trouble: string | undefined;
  readonly #config: Config;
  readonly #query: ToolQuery;
  readonly #counts = new Counts(false);
  readonly #running: RunningQuery;
  readonly #startMonoS = monotonicMs() / 1000;
  readonly #startRealS = Date.now() / 1000;
  readonly #frames = [{ atMs: monotonicMs(), fresh: new Map<Row<unknown>, number>() }];
  /** Kept, so that a process still has its name after it has exited. */
  readonly #names = new Map<number, string | undefined>();
  #stored: Survey;
  #nextSurveyMs = 0;

  constructor(config: Config, query: ToolQuery) {
    this.#config = config;
    this.#query = query;
    this.#stored = surveyBuffers(config, query);
    this.#running = startUnsorted(config, query);
  }

  /** Counts new entries until `untilMs` at the latest. Returns whether more are waiting. */
  read(untilMs: number): boolean {
    for (;;) {
      const step = this.#running.advance();
      if (step === Step.WAIT || step === Step.END) break;
      if (step === Step.ENTRY) this.#counts.add(this.#running.entry, this.#isFresh(this.#running.entry));
      else if (monotonicMs() >= untilMs) return true;
    }
    for (const pid of this.#counts.processes.keys()) if (pid !== undefined && pid > 0) this.#nameOf(pid);
    return false;
  }

  /** Ends a frame. */
  sample(): void {
    const { tags, processes, priorities, buffers } = this.#counts;
    const rows = [tags, processes, priorities, buffers].flatMap((
      table,
    ): Row<unknown>[] => [...table.values()]);
    this.#frames.push({ atMs: monotonicMs(), fresh: new Map(rows.map((row) => [row, row.fresh])) });
    if (this.#frames.length > RATE_FRAMES + 1) this.#frames.shift();
    if (monotonicMs() >= this.#nextSurveyMs) this.#survey();
  }

  report(sort: SortKey): Report {
    const [first, last] = [this.#frames[0], this.#frames.at(-1)];
    assert(first !== undefined && last !== undefined, "the live view has no frame");
    const elapsedS = Math.max(1, (last.atMs - first.atMs) / 1000);
    return buildReport(this.#counts, this.#stored, {
      sort,
      rateOf: (row) => ((last.fresh.get(row) ?? 0) - (first.fresh.get(row) ?? 0)) / elapsedS,
      nameOf: (pid) => this.#nameOf(pid),
    });
  }

  #nameOf(pid: number): string | undefined {
    if (!this.#names.has(pid)) this.#names.set(pid, programName(pid) || undefined);
    return this.#names.get(pid);
  }

  #isFresh(entry: RawEntry): boolean {
    const stamp = closestStamp(entry.stamps & Stamp.ALL, Stamp.RECV_MONO);
    const isMonotonic = stamp === Stamp.RECV_MONO || stamp === Stamp.SENT_MONO;
    return secondsOf(entry, stamp) >= (isMonotonic ? this.#startMonoS : this.#startRealS);
  }

  #survey(): void {
    const startMs = monotonicMs();
    try {
      this.#stored = surveyBuffers(this.#config, this.#query);
      this.trouble = this.#stored.warning;
    } catch (error) {
      if (!(error instanceof DlogError)) throw error;
      this.trouble = error.message;
    }
    this.#nextSurveyMs = startMs + (monotonicMs() - startMs) / SURVEY_TIME_SHARE;
  }
}
