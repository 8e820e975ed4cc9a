// Each side with its own library and daemon, as on a device.
import { monotonicMs } from "../../../src/sys/clock.ts";
import { cpuNs, wakeups } from "../../support/proc.ts";
import { TestLog } from "../../support/test_log.ts";
import { type Bench, LONG_PATIENCE_MS, mapValues } from "../bench.ts";
import {
  C_DAEMON,
  cDaemon,
  OURS,
  ours,
  type Subject,
  throughLibdlog,
  throughOurLibrary,
  withShippedFiles,
} from "../subject.ts";

const BY_PIPE = "ours, from Tizen 3's library";
const WRITERS = 50;
const MAX_LATE_S = 0.3;
const pause = (seconds: number) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));

function contenders({ options: { peerDir } }: Bench, newLog = () => new TestLog()) {
  const withPeer = (start: (peerDir: string) => Promise<Subject>) =>
    peerDir === undefined ? undefined : async () => throughLibdlog(await start(peerDir), peerDir);
  return {
    [OURS]: async () => throughOurLibrary(await ours("native", {}, newLog())),
    [BY_PIPE]: withPeer(() => ours("tizen3", {}, newLog())),
    [C_DAEMON]: withPeer((peerDir) => cDaemon(peerDir, undefined, newLog())),
  };
}

async function floods(bench: Bench) {
  const { [BY_PIPE]: _, ...both } = contenders(bench);
  for (const [name, writers] of [["one flood", 1], ["four floods", 4]] as const) {
    const { totalCpu, rate } = await bench.compare(both, () => ({ count: 1_000_000, writers }));
    const measure = { unit: "ns", baseline: C_DAEMON };
    bench.report.add(
      { ...measure, title: `Writer and daemon CPU per entry, ${name}`, target: "≤ 0.3" },
      totalCpu,
    );
    bench.report.add({ ...measure, title: `Entries per second, ${name}`, unit: "/s", target: "≥ 3" }, rate);
  }
}

/** What a daemon uses in the second half of a steady load, when every writer has connected. */
async function underSteadyLoad(bench: Bench, start: () => Promise<Subject>, rate: number, forks: number) {
  const { steadySeconds } = bench.options;
  await using subject = await start();
  const warmUpS = Math.max(steadySeconds, forks / rate) + forks / 1000;
  const count = Math.ceil(rate * (warmUpS + steadySeconds + 0.5));
  const load = bench.startWriter(subject, { count, rate, forks });
  const sample = () => [monotonicMs() / 1000, cpuNs(subject.pid), wakeups(subject.pid)];
  await pause(warmUpS);
  const before = sample();
  await pause(steadySeconds);
  const [seconds, usedNs, woken] = sample().map((value, index) => value - before[index]);
  const { bytes, elapsedNs } = JSON.parse((await load.finished(LONG_PATIENCE_MS)).stdout);
  const keptUp = elapsedNs / 1e9 < count / rate + MAX_LATE_S;
  if (!keptUp) {
    bench.report.skip(`a run at ${rate}/s`, "the machine was too busy for its writers to keep the rate");
  }
  await pause(0.1);
  const counts = { sent: count, stored: await subject.stored(bytes / count) };
  return {
    cpu: { value: keptUp ? usedNs / seconds / rate : NaN, ...counts },
    wakeups: { value: woken / seconds },
  };
}

const steady = (rate: number, target: string) => async (bench: Bench) => {
  const all = contenders(bench, withShippedFiles);
  const results = await bench.inTurn(
    mapValues(
      { ...all, [BY_PIPE]: rate === 200 ? all[BY_PIPE] : undefined },
      (start) => start && (() => underSteadyLoad(bench, start, rate, WRITERS)),
    ),
  );
  const load = `${rate.toLocaleString("en-US")}/s from ${WRITERS} writers, with files`;
  bench.report.add(
    { title: `Daemon CPU per entry at ${load}`, unit: "ns", baseline: C_DAEMON, target },
    mapValues(results, (runs) => runs.map(({ cpu }) => cpu)),
  );
  if (rate !== 200) return;
  const withoutFiles = await bench.inTurn({
    "ours, without files": () => underSteadyLoad(bench, contenders(bench)[OURS], rate, WRITERS),
  });
  bench.report.add(
    { title: `Wake-ups of all threads at ${load}`, unit: "/s", target: "≤ 10" },
    mapValues({ ...withoutFiles, ...results }, (runs) => runs.map(({ wakeups }) => wakeups)),
  );
};

async function crowd(bench: Bench) {
  for (const rate of [7000, 30_000]) {
    const from = (writers: number) => async () =>
      (await underSteadyLoad(bench, contenders(bench)[OURS], rate, writers)).cpu;
    bench.report.add({
      title: `Daemon CPU per entry at ${rate.toLocaleString("en-US")}/s, by writers`,
      unit: "ns",
      baseline: "200",
      target: "≤ 1.3",
    }, await bench.inTurn({ "200": from(200), "2000": from(2000) }));
  }
}

/** The writers of a burst are stopped, so that they stay connected and idle. */
async function idleQueues(bench: Bench) {
  await using subject = await contenders(bench)[OURS]();
  const forks = 500;
  const load = bench.startWriter(subject, { count: 1e9, rate: 50_000, forks });
  await pause(5);
  const children = Deno.readTextFileSync(`/proc/${load.pid}/task/${load.pid}/children`).trim().split(" ");
  const signalAll = (signal: Deno.Signal) =>
    [...children.map(Number), load.pid].forEach((pid) => Deno.kill(pid, signal));
  try {
    signalAll("SIGSTOP");
    await pause(3);
    const queues = [...Deno.readDirSync(`/proc/${subject.pid}/fd`)].map(({ name }) =>
      `/proc/${subject.pid}/fd/${name}`
    )
      .filter((path) => Deno.readLinkSync(path).startsWith("/memfd:"));
    const bytes = queues.reduce((sum, path) => sum + Deno.statSync(path).blocks! * 512, 0);
    bench.report.add(
      { title: `Memory of ${queues.length} idle queues that have been in use`, unit: "MB", target: "≤ 8 MB" },
      { [OURS]: [{ value: bytes / 1e6 }] },
    );
  } finally {
    signalAll("SIGKILL");
    await load.finished();
  }
}

export const QUEUE_SCENARIOS = {
  floods,
  "steady-7000": steady(7000, "≤ 0.2"),
  "steady-200": steady(200, "≤ 0.5, by pipe ≤ 1.5"),
  "steady-10": steady(10, "≤ 1"),
  crowd,
  "idle-queues": idleQueues,
};
