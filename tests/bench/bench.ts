import { Buffer } from "node:buffer";
import { Step } from "../../src/model/entry_source.ts";
import { openSavedLog } from "../../src/parse/open.ts";
import { compileC } from "../support/compile_c.ts";
import { cpuNs } from "../support/proc.ts";
import { Process } from "../support/process.ts";
import { Report, type Sample } from "./report.ts";
import type { Subject } from "./subject.ts";

export interface BenchOptions {
  corpus: string;
  /** A folder with Tizen 3's `dlog_logger`, `dlogutil` and `libdlog.so`. */
  peerDir: string | undefined;
  runs: number;
  floodSeconds: number;
  steadySeconds: number;
}

export interface Load {
  count: number;
  /** Per second and writer. Default: a flood. */
  rate?: number;
  /** Processes, which share the count. */
  writers?: number;
  /** Connections of each process. */
  pipes?: number;
  /** Processes that each writer becomes, which share its rate evenly in time. */
  forks?: number;
}

export const LONG_PATIENCE_MS = 3_600_000;

/** Tizen 3 does not print entries with an empty tag, so those get one. */
function writeMessages(corpus: string, path: string) {
  const source = openSavedLog(corpus);
  const parts = [];
  for (let step; (step = source.advance()) !== Step.END;) {
    const { entry } = source;
    if (step === Step.ENTRY) {
      parts.push(
        Buffer.from(`${String.fromCharCode(entry.priority)}${entry.tag() || "-"}\0${entry.message()}\0`),
      );
    }
  }
  source.close();
  Deno.writeFileSync(path, Buffer.concat(parts));
}

/** Waits until a process has stopped working, so that all of its work is counted. */
async function untilIdle(pid: number) {
  for (let before = -Infinity; cpuNs(pid) - before > 1e6;) {
    before = cpuNs(pid);
    await new Promise((resolve) => setTimeout(resolve, 150));
  }
}

/** What every scenario shares. */
export class Bench {
  readonly report = new Report();
  readonly dir = Deno.makeTempDirSync({ dir: "/tmp", prefix: "dlog-bench-" });
  readonly messagesPath = `${this.dir}/messages`;
  #generator = "";

  constructor(readonly options: BenchOptions) {}

  async prepare() {
    writeMessages(this.options.corpus, this.messagesPath);
    this.#generator = await compileC("tests/bench/load.c", this.dir, ["-ldl"]);
  }

  startWriter(
    { protocol, target, env }: Pick<Subject, "protocol" | "target" | "env">,
    { count, rate = 0, pipes = 1, forks = 1 }: Load,
    first = 0,
  ) {
    return new Process(
      this.#generator,
      [protocol, target, this.messagesPath, count, rate, pipes, first, forks].map(String),
      { env, input: "" },
    );
  }

  /** Runs the load generator to its end. */
  async send(subject: Pick<Subject, "protocol" | "target" | "env">, { writers = 1, ...load }: Load) {
    const share = { ...load, count: load.count / writers };
    const processes = await Promise.all(
      Array.from(
        { length: writers },
        (_, index) => this.startWriter(subject, share, index * 1237).finished(LONG_PATIENCE_MS),
      ),
    );
    const results = processes.map(({ code, stdout, stderr }) => {
      if (code !== 0) throw new Error(`the load generator failed: ${stderr}`);
      return JSON.parse(stdout) as { bytes: number; failed: number; elapsedNs: number; cpuNs: number };
    });
    return {
      bytes: results.reduce((sum, { bytes }) => sum + bytes, 0),
      failed: results.reduce((sum, { failed }) => sum + failed, 0),
      writerCpuNs: results.reduce((sum, { cpuNs }) => sum + cpuNs, 0),
      elapsedNs: Math.max(...results.map(({ elapsedNs }) => elapsedNs)),
    };
  }

  /** A daemon's CPU time and rate under a load, after a warm-up with the same load. */
  async measure(subject: Subject, load: Load): Promise<{ cpu: Sample; totalCpu: Sample; rate: Sample }> {
    const warmUp = await this.send(subject, load);
    await untilIdle(subject.pid);
    const storedBefore = await subject.stored(warmUp.bytes / load.count);
    await untilIdle(subject.pid);
    const cpuBefore = cpuNs(subject.pid);
    const { bytes, elapsedNs, writerCpuNs } = await this.send(subject, load);
    await untilIdle(subject.pid);
    const usedNs = cpuNs(subject.pid) - cpuBefore;
    const counts = { sent: load.count, stored: await subject.stored(bytes / load.count) - storedBefore };
    return {
      cpu: { value: usedNs / load.count, ...counts },
      totalCpu: { value: (usedNs + writerCpuNs) / load.count, ...counts },
      rate: { value: load.count / elapsedNs * 1e9, ...counts },
    };
  }

  /** Runs each contender in turn, again and again, and returns each one's results. */
  async inTurn<T>(contenders: Record<string, (() => Promise<T>) | undefined>, runs = this.options.runs) {
    const results: Record<string, T[]> = {};
    for (let run = 0; run < runs; run++) {
      for (const [name, contender] of Object.entries(contenders)) {
        if (contender) (results[name] ??= []).push(await contender());
      }
    }
    return results;
  }

  /** {@link measure} on a fresh daemon each time. */
  async compare(
    subjects: Record<string, (() => Promise<Subject>) | undefined>,
    loadOf: (name: string) => Load,
  ) {
    const results = await this.inTurn(mapValues(subjects, (start, name) =>
      start && (async () => {
        await using subject = await start();
        return await this.measure(subject, loadOf(name));
      })));
    return {
      cpu: mapValues(results, (runs) => runs.map(({ cpu }) => cpu)),
      totalCpu: mapValues(results, (runs) => runs.map(({ totalCpu }) => totalCpu)),
      rate: mapValues(results, (runs) => runs.map(({ rate }) => rate)),
    };
  }

  [Symbol.dispose]() {
    Deno.removeSync(this.dir, { recursive: true });
  }
}

export function mapValues<A, B>(
  record: Record<string, A>,
  change: (value: A, key: string) => B,
): Record<string, B> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value, key)]));
}
