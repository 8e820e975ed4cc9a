import { monotonicMs } from "../../../src/sys/clock.ts";
import { BIN, ROOT } from "../../support/paths.ts";
import { cpuNs, memoryBytes, wakeups } from "../../support/proc.ts";
import { run } from "../../support/process.ts";
import type { Bench } from "../bench.ts";
import { C_DAEMON, cDaemon, OURS, ours, tizen3Settings } from "../subject.ts";

const MB = 1e6;
const STARTS = 41;
const EMPTY = "empty Deno script";
const pause = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

export async function startup(bench: Bench) {
  const { peerDir } = bench.options;
  await using subject = await ours("native");
  const { log } = subject;
  log.configure(tizen3Settings(log.runtimeDir));
  Deno.writeTextFileSync(`${log.dir}/empty.js`, "");
  const timed = (program: string, ...args: string[]) => () => {
    const startMs = monotonicMs();
    const { success } = new Deno.Command(program, { args, env: log.env, cwd: log.dir }).outputSync();
    return success
      ? Promise.resolve({ value: monotonicMs() - startMs })
      : Promise.reject(new Error(`${program} failed`));
  };
  const results = await bench.inTurn({
    "dlogsend hi": timed(`${BIN}/dlogsend`, "hi"),
    [EMPTY]: timed(Deno.execPath(), "run", "--no-config", "--no-lock", "empty.js"),
    "dlogutil -g": timed(`${BIN}/dlogutil`, "-g"),
    "Tizen 3's dlogutil -g": peerDir === undefined ? undefined : timed(`${peerDir}/dlogutil`, "-g"),
  }, STARTS);
  Object.assign(results["dlogsend hi"][0], { sent: STARTS, stored: await subject.stored(0) });
  results["dlogsend hi"].slice(1).forEach((sample) => Object.assign(sample, { sent: 0, stored: 0 }));
  bench.report.add(
    { title: "A whole process", unit: "ms", baseline: EMPTY, target: "dlogsend ≤ 1.5" },
    results,
  );
}

/** Rings are shared mappings of files, so anonymous memory is what the daemon takes beyond them. */
export async function memory(bench: Bench) {
  const { floodSeconds } = bench.options;
  await using subject = await ours("native");
  const samples: number[] = [];
  let sent = 0;
  const timer = setInterval(() => samples.push(memoryBytes(subject.pid, "RssAnon") / MB), floodSeconds);
  for (const endMs = monotonicMs() + floodSeconds * 1000; monotonicMs() < endMs; sent += 5e6) {
    await bench.send(subject, { count: 5e6 });
  }
  clearInterval(timer);
  const counts = { sent, stored: await subject.stored(0) };
  const peak = (
    from: number,
    to: number,
  ) => [{ value: Math.max(...samples.slice(from * samples.length, to * samples.length)), ...counts }];
  bench.report.add({
    title: `Private memory beyond the rings, in a flood of ${floodSeconds} s`,
    unit: "MB",
    target: "≤ 24 MB, flat",
  }, {
    "ours, peak of first tenth": peak(0, 0.1),
    "ours, peak of last tenth": peak(0.9, 1),
    "ours, peak": peak(0, 1),
  });
}

export async function idle(bench: Bench) {
  const { peerDir } = bench.options;
  await using subject = await ours("native");
  await using peer = peerDir === undefined ? undefined : await cDaemon(peerDir);
  const both = { [OURS]: subject, ...peer && { [C_DAEMON]: peer } };
  const each = (value: (pid: number) => number) =>
    Object.fromEntries(Object.entries(both).map(([who, { pid }]) => [who, [{ value: value(pid) }]]));
  for (const daemon of Object.values(both)) await bench.send(daemon, { count: 200_000 });
  bench.report.add({
    title: "Resident memory after a flood, shared pages included",
    unit: "MB",
    baseline: C_DAEMON,
  }, each((pid) => memoryBytes(pid, "VmRSS") / MB));
  // Deno retires its spare threads after ten seconds of quiet.
  await pause(15_000);
  const before = [wakeups(subject.pid), cpuNs(subject.pid)];
  await pause(40_000);
  bench.report.add({ title: "Wake-ups in 40 idle seconds", unit: "", target: "0" }, {
    [OURS]: [{ value: wakeups(subject.pid) - before[0] }],
  });
  bench.report.add({ title: "CPU in 40 idle seconds", unit: "ns" }, {
    [OURS]: [{ value: cpuNs(subject.pid) - before[1] }],
  });
  const size = async (
    ...paths: string[]
  ) => [{ value: parseInt((await run("du", ["-sbc", ...paths])).lines.at(-1)!) / MB }];
  bench.report.add({ title: "Installed size", unit: "MB" }, {
    "ours, the tools": await size(BIN),
    "ours, the runtime": await size(`${ROOT}/dist/lib/dlog/deno`),
    ...peerDir &&
      {
        [C_DAEMON]: await size(
          ...["dlog_logger", "dlogutil", "libdlog.so"].map((name) => `${peerDir}/${name}`),
        ),
      },
  });
}
