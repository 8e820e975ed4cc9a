import { monotonicMs } from "../../../src/sys/clock.ts";
import { read } from "../../../src/sys/fd.ts";
import { poll, Ready } from "../../../src/sys/poll.ts";
import { bind, SocketType } from "../../../src/sys/socket.ts";
import { BIN, ROOT } from "../../support/paths.ts";
import { cpuNs, memoryBytes, wakeups } from "../../support/proc.ts";
import { run } from "../../support/process.ts";
import { Descriptor } from "../../support/raw_client.ts";
import { PATIENCE_MS } from "../../support/until.ts";
import { type Bench, mapValues } from "../bench.ts";
import {
  C_DAEMON,
  cDaemon,
  OURS,
  ours,
  type Subject,
  throughLibdlog,
  throughOurLibrary,
  tizen3Settings,
  withShippedFiles,
} from "../subject.ts";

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
    "dlogutil -t 1": timed(`${BIN}/dlogutil`, "-t", "1"),
    "dlogutil -g": timed(`${BIN}/dlogutil`, "-g"),
    "Tizen 3's dlogutil -g": peerDir === undefined ? undefined : timed(`${peerDir}/dlogutil`, "-g"),
  }, STARTS);
  Object.assign(results["dlogsend hi"][0], { sent: STARTS, stored: await subject.stored(0) });
  results["dlogsend hi"].slice(1).forEach((sample) => Object.assign(sample, { sent: 0, stored: 0 }));
  bench.report.add(
    { title: "A whole process", unit: "ms", baseline: EMPTY, target: "dlogsend, dlogutil -t 1 ≤ 1.3" },
    results,
  );
}

/** From the start of the process until it tells the service manager, with nothing stored and with a full buffer. */
export async function ready(bench: Bench) {
  const time = (hasHistory: boolean) => async () => {
    const log = withShippedFiles();
    await using subject = hasHistory ? await ours("native", {}, log) : log;
    if ("pid" in subject) {
      await bench.send(subject, { count: 100_000 });
      await log.daemon.stop();
    }
    using manager = new Descriptor(bind(`${log.dir}/notify`, SocketType.DATAGRAM));
    const startMs = monotonicMs();
    log.spawn("dlog_logger", [], { env: { NOTIFY_SOCKET: `${log.dir}/notify` } });
    for (const bytes = new Uint8Array(4096); poll([[manager.fd, Ready.READ]], PATIENCE_MS)[0] !== 0;) {
      const message = new TextDecoder().decode(bytes.subarray(0, read(manager.fd, bytes)));
      if (message.startsWith("READY=1")) return { value: monotonicMs() - startMs };
    }
    throw new Error("the daemon never said READY");
  };
  bench.report.add(
    { title: "Time to READY, with the shipped persistent files", unit: "ms" },
    await bench.inTurn({ "ours, first start": time(false), "ours, restart": time(true) }, 7),
  );
}

/** Once 50 writers have wrapped the ring. The benchmark's own Deno shares the runtime's pages, which lowers ours. */
export async function footprint(bench: Bench) {
  const { peerDir } = bench.options;
  const used = (start: () => Promise<Subject>) => async () => {
    await using subject = await start();
    await bench.send(subject, { count: 100_000, rate: 20_000, forks: 50 });
    return {
      Proportional: memoryBytes(subject.pid, "Pss", "smaps_rollup"),
      Private: memoryBytes(subject.pid, "RssAnon"),
      Resident: memoryBytes(subject.pid, "VmRSS"),
    };
  };
  const results = await bench.inTurn({
    [OURS]: used(async () => throughOurLibrary(await ours("native", {}, withShippedFiles()))),
    "ours, without files": used(async () => throughOurLibrary(await ours("native"))),
    [C_DAEMON]: peerDir === undefined
      ? undefined
      : used(async () => throughLibdlog(await cDaemon(peerDir, undefined, withShippedFiles()), peerDir)),
  });
  for (const kind of ["Proportional", "Private", "Resident"] as const) {
    bench.report.add({
      title: `${kind} memory, with the shipped persistent files`,
      unit: "MB",
      // The C daemon's buffers are private memory, and our rings are not.
      ...kind === "Private" ? { target: "≤ 16 MB" } : { baseline: C_DAEMON },
    }, mapValues(results, (runs) => runs.map((bytes) => ({ value: bytes[kind] / MB }))));
  }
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
  await bench.send(subject, { count: 200_000 });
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
    "ours, the tools and libdlog": await size(BIN, Deno.realPathSync(`${ROOT}/dist/lib/libdlog.so.0`)),
    "ours, the runtime": await size(`${ROOT}/dist/lib/dlog/deno`),
    ...peerDir &&
      {
        [C_DAEMON]: await size(
          ...["dlog_logger", "dlogutil", "libdlog.so"].map((name) => `${peerDir}/${name}`),
        ),
      },
  });
}
