import { runC } from "../../support/c_build.ts";
import { type Settings, TestLog } from "../../support/test_log.ts";
import type { Bench } from "../bench.ts";
import { C_DAEMON, cDaemon, ours, type Subject, throughLibdlog, throughOurLibrary } from "../subject.ts";

const EIGHTY_BYTES =
  `const text = "x".repeat(80).split("").join(""); const call = () => dlog.printTo("main", 4, "bench", text);`;

/** Times `call(index)` in a program of its own, after a warm-up of the same length. */
async function timeCalls(log: TestLog, setUp: string, count: number, startAtMs = 0) {
  const program = await log.program(
    `${setUp}
    function loop() {
      let accepted = 0;
      for (let index = 0; index < ${count}; index++) if (call(index) > 0) accepted++;
      return accepted;
    }
    loop();
    while (Date.now() < ${startAtMs});
    const start = performance.now();
    const stored = loop();
    console.log(JSON.stringify({ value: (performance.now() - start) * 1e6 / ${count}, sent: ${count}, stored }));`,
    { permissions: ["--allow-ffi", "--allow-read"] },
  ).finished();
  if (program.code !== 0) throw new Error(program.stderr);
  return JSON.parse(program.stdout) as { value: number; sent: number; stored: number };
}

async function filteredOut(bench: Bench) {
  const filtered = (settings: Settings, setUp = "") => async () => {
    await using log = await TestLog.start(settings);
    const source =
      `${setUp} const logger = dlog.createLogger("bench"); const message = () => Deno.exit(1); const call = () => logger.debug(message);`;
    return { value: (await timeCalls(log, source, 10_000_000)).value };
  };
  bench.report.add(
    { title: "A call that is filtered out", unit: "ns", target: "≤ 50 ns" },
    await bench.inTurn({
      "minimum priority": filtered({}, "dlog.setMinimumPriority(4);"),
      "debugmode=0": filtered({ debugmode: 0 }),
      "buffer off": filtered({ enable_apps: 0 }),
      "denied tag": filtered({ "limiter|bench|*": "deny" }),
      "tag over its limit": filtered({ "limiter|bench|*": 1 }, `dlog.print(3, "bench", "the one allowed");`),
    }),
  );
}

async function filteredOutInC(bench: Bench) {
  const filtered = (settings: Settings, ...args: string[]) => async () => {
    await using log = await TestLog.start(settings);
    return { value: Number((await runC(log, "filtered", args)).stdout) };
  };
  bench.report.add(
    { title: "A C call that is filtered out", unit: "ns", target: "≤ 15 ns" },
    await bench.inTurn({
      "minimum priority": filtered({}, "minimum"),
      "debugmode=0": filtered({ debugmode: 0 }),
      "buffer off": filtered({ enable_apps: 0 }),
      "denied tag": filtered({ "limiter|bench|*": "deny" }),
      "tag over its limit": filtered({ "limiter|bench|*": 1 }),
    }),
  );
}

async function delivered(bench: Bench) {
  const { peerDir } = bench.options;
  const count = 500_000;
  const corpus = `
    const fields = Deno.readTextFileSync("${bench.messagesPath}").split("\\0");
    const entries = Array.from({ length: fields.length >> 1 }, (_, index) => JSON.parse(JSON.stringify([fields[2 * index].charCodeAt(0), fields[2 * index].slice(1), fields[2 * index + 1]])));
    const call = (index) => { const entry = entries[index % entries.length]; return dlog.printTo("main", entry[0], entry[1], entry[2]); };`;
  const throughC = (start: () => Promise<Subject>) => async () => {
    await using library = await start();
    await bench.send(library, { count });
    const { elapsedNs, failed } = await bench.send(library, { count });
    return { value: elapsedNs / count, sent: count, stored: count - failed };
  };
  const throughPeer = (start: (peerDir: string) => Promise<Subject>) =>
    peerDir === undefined ? undefined : throughC(async () => throughLibdlog(await start(peerDir), peerDir));
  bench.report.add(
    {
      title: "A delivered call",
      unit: "ns",
      baseline: C_DAEMON,
      target: "from C ≤ 0.25, from TypeScript ≤ 0.5",
    },
    await bench.inTurn({
      "ours, from C": throughC(async () => throughOurLibrary(await ours("native"))),
      "ours, from TypeScript": async () => {
        await using log = await TestLog.start();
        return await timeCalls(log, corpus, count);
      },
      "Tizen 3's libdlog, to our daemon": throughPeer(() => ours("tizen3")),
      [C_DAEMON]: throughPeer((peerDir) => cDaemon(peerDir)),
    }),
  );
}

async function zeroCopy(bench: Bench) {
  const writers = (processes: number) => async () => {
    await using log = new TestLog({ backend: "zero-copy" });
    await log.ok("dlog_logger");
    const startAtMs = Date.now() + 3000;
    const samples = await Promise.all(
      Array.from({ length: processes }, () => timeCalls(log, EIGHTY_BYTES, 3_000_000, startAtMs)),
    );
    const total = (key: "sent" | "stored") => samples.reduce((sum, sample) => sum + sample[key], 0);
    return {
      value: Math.max(...samples.map(({ value }) => value)) / processes,
      sent: total("sent"),
      stored: total("stored"),
    };
  };
  const { one, two, pipe } = await bench.inTurn({
    one: writers(1),
    two: writers(2),
    pipe: async () => {
      await using log = await TestLog.start();
      return await timeCalls(log, EIGHTY_BYTES, 500_000);
    },
  });
  bench.report.add({
    title: "A call with 80 bytes",
    unit: "ns",
    baseline: "zero-copy",
    target: "zero-copy ≤ 300 ns",
  }, { "zero-copy": one, queue: pipe });
  const rate = (samples: typeof one) => samples.map((sample) => ({ ...sample, value: 1e9 / sample.value }));
  bench.report.add({
    title: "Zero-copy entries per second",
    unit: "/s",
    baseline: "one process",
    target: "≥ 1.6",
  }, { "one process": rate(one), "two processes": rate(two) });
}

export const LIBRARY_SCENARIOS = {
  filtered: filteredOut,
  "filtered-c": filteredOutInC,
  delivered,
  "zero-copy": zeroCopy,
};
