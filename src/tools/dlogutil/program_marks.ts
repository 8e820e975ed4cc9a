// The log has no record of a program's start or end. These marks stand at its first entry, and after its last once
// it is no longer running.
import type { Config } from "../../config/config.ts";
import { Mark, Step } from "../../model/entry_source.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";
import type { Formatter } from "../../print/formatter.ts";
import type { OutputBuffer } from "../../print/output_buffer.ts";
import type { PrettyFormatter } from "../../print/pretty.ts";
import { isLive, type ToolQuery } from "../../query/query.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { isAlive } from "../../sys/liveness.ts";
import { forEachStored } from "../shared/stored_entries.ts";

/** A program that has gone gets this long for its last entries to arrive. */
const CHECK_EVERY_MS = 500;

function timeOf(entry: RawEntry): number {
  const stamp = closestStamp(entry.stamps, Stamp.SENT_MONO);
  return entry.seconds(stamp) + entry.nanoseconds(stamp) / NS_PER_SECOND;
}

/** One process, from its first entry to its last. */
class Run {
  readonly first = new RawEntry();
  readonly last = new RawEntry();
  isOver = false;

  constructor(entry: RawEntry) {
    this.first.copyHeader(entry);
    this.last.copyHeader(entry);
  }
}

/** Adds to the pretty layout a line where a program starts and one where it ends. */
export class ProgramMarks implements Formatter {
  readonly #pretty: PrettyFormatter;
  readonly #isLive: boolean;
  /** Whether the programs were asked for by name, so that even a short or an old one is worth its marks. */
  readonly #marksAll: boolean;
  readonly #runs = new Map<number, Run[]>();
  /** The runs that have been shown, and have not ended. */
  readonly #open = new Set<Run>();
  /** Those of them that are over. */
  readonly #over = new Set<Run>();
  readonly #shownNames = new Set<string>();
  #firstShownTime: number | undefined;
  #checkAtMs = 0;

  /** For the live log it reads all that is stored, so open the query that is to be shown first. */
  constructor(pretty: PrettyFormatter, config: Config, query: ToolQuery) {
    this.#pretty = pretty;
    this.#isLive = isLive(query);
    this.#marksAll = (query.names?.length ?? 0) > 0;
    if (this.#isLive) forEachStored(config, { buffers: query.buffers }, (entry) => this.#runOf(entry));
  }

  write(entry: RawEntry, out: OutputBuffer, marks: number = Mark.NONE): void {
    const run = this.#runOf(entry);
    const isNew = run !== undefined && !this.#open.has(run);
    this.#firstShownTime ??= timeOf(entry);
    if (isNew && this.#shownNames.has(entry.process)) this.#findOver(entry.process);
    this.#endBefore(timeOf(entry), out);
    if (marks & Mark.AFTER_GAP) this.#pretty.writeGap(out);
    if (isNew) this.#start(run, out);
    this.#pretty.write(entry, out, marks & ~Mark.AFTER_GAP);
  }

  pause(step: Step, out: OutputBuffer): number {
    if (step === Step.END || monotonicMs() >= this.#checkAtMs) {
      this.#endBefore(Infinity, out);
      this.#findOver();
      this.#checkAtMs = monotonicMs() + CHECK_EVERY_MS;
    }
    return this.#isLive && this.#open.size > 0 ? this.#checkAtMs - monotonicMs() : Infinity;
  }

  #runOf(entry: RawEntry): Run | undefined {
    if (entry.pid <= 0) return undefined;
    const runs = this.#runs.get(entry.pid) ?? [];
    const run = runs.find(({ first }) => first.process === entry.process || entry.process === "") ??
      new Run(entry);
    if (!runs.includes(run)) {
      for (const earlier of runs) earlier.isOver = this.#isLive;
      this.#runs.set(entry.pid, [run, ...runs.slice(0, 3)]);
    }
    if (timeOf(entry) < timeOf(run.first)) run.first.copyHeader(entry);
    if (timeOf(entry) > timeOf(run.last)) run.last.copyHeader(entry);
    return run;
  }

  #start(run: Run, out: OutputBuffer): void {
    const { first, last } = run;
    const isOver = this.#isLive && (run.isOver || !isAlive(first.pid));
    if (isOver && timeOf(first) === timeOf(last) && !this.#marksAll) return this.#forget(run);
    // A saved log is read only once, so only a restart is known there.
    const isInView = this.#isLive && timeOf(first) >= (this.#firstShownTime ?? 0);
    if (isInView || this.#marksAll || this.#shownNames.has(first.process)) {
      this.#pretty.writeProgramMark(first, "starts", out);
    }
    if (first.process !== "") this.#shownNames.add(first.process);
    this.#open.add(run);
    if (isOver) this.#over.add(run);
  }

  #findOver(name?: string): void {
    for (const run of this.#isLive ? this.#open : []) {
      if ((name === undefined || name === run.first.process) && !isAlive(run.first.pid)) this.#over.add(run);
    }
  }

  #endBefore(time: number, out: OutputBuffer): void {
    const ended = [...this.#over].filter(({ last }) => timeOf(last) < time);
    for (const run of ended.sort((a, b) => timeOf(a.last) - timeOf(b.last))) {
      this.#pretty.writeProgramMark(run.last, "ends", out);
      this.#forget(run);
    }
  }

  #forget(run: Run): void {
    const others = this.#runs.get(run.first.pid)?.filter((other) => other !== run) ?? [];
    if (others.length > 0) this.#runs.set(run.first.pid, others);
    else this.#runs.delete(run.first.pid);
    this.#over.delete(run);
    this.#open.delete(run);
  }
}
