import { gunzipSync } from "node:zlib";
import { monotonicMs } from "../../../src/sys/clock.ts";
import { NEEDS_DESK, startDesk } from "../../support/adb_desk.ts";
import { AdbHost, startGateway } from "../../support/adb_host.ts";
import { logCorpus } from "../../support/corpus.ts";
import { uploadTo } from "../../support/otlp_store.ts";
import { BIN } from "../../support/paths.ts";
import { memoryBytes, wakeups } from "../../support/proc.ts";
import { TestLog } from "../../support/test_log.ts";
import { type Bench, LONG_PATIENCE_MS } from "../bench.ts";
import { storeCorpusAsRecorded } from "../recorded.ts";
import { OURS, ours } from "../subject.ts";
import { timeDump } from "./reading.ts";

const MILLION = 1_000_000;
const MB = 1e6;
const pause = (durationMs: number) => new Promise((resolve) => setTimeout(resolve, durationMs));

async function adbDump(bench: Bench) {
  await using subject = await ours("native", { main_size: "32M" });
  const { log } = subject;
  await bench.send(subject, { count: MILLION });
  const desk = await startDesk(log);
  await desk.authorize();
  const command = "logcat -d -b main -v brief";
  const results = await bench.inTurn({
    "on the device": () => timeDump(log, `${BIN}/${command} | sed 1d`, MILLION),
    "through adb": () =>
      timeDump(log, `HOME=${log.dir} nsenter -n -t ${desk.gateway.pid} adb ${command} | sed 1d`, MILLION),
  });
  bench.report.add({
    title: "A dump of a million entries",
    unit: "/s",
    baseline: "on the device",
    target: "≥ 0.5",
  }, results);
}

export async function adb(bench: Bench) {
  const missing = NEEDS_DESK.find((need) => need !== undefined);
  if (missing === undefined) await adbDump(bench);
  else bench.report.skip("a dump through adb", missing);
  const follow = async () => {
    await using subject = await ours("native");
    await bench.send(subject, { count: 100_000 });
    const { port, pid } = await startGateway(subject.log);
    using hosts = new DisposableStack();
    const followers = [];
    for (let count = 0; count < 20; count++) {
      followers.push(await hosts.use(await AdbHost.connect(port)).start("shell:logcat"));
    }
    await bench.send(subject, { count: 20_000, rate: 2000 });
    await subject.log.ok("dlogsend", ["the end"]);
    for (const follower of followers) await follower.untilOutput("the end");
    return { value: memoryBytes(pid, "VmHWM") / MB };
  };
  bench.report.add(
    {
      title: "dlog_adbd's peak resident memory, with 20 hosts that follow a full log",
      unit: "MB",
      target: "≤ 150",
    },
    await bench.inTurn({ [OURS]: follow }),
  );
}

/** It unpacks each request and counts its records, but decodes nothing more. */
function startReceiver(log: TestLog) {
  const received = { records: 0, wireBytes: 0 };
  const server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
    const body = await request.bytes();
    const bytes = gunzipSync(body);
    received.wireBytes += body.length + [...request.headers].join().length;
    for (let at = -1; (at = bytes.indexOf("log.record.uid", at + 1)) >= 0;) received.records++;
    return new Response();
  });
  uploadTo(log, `http://127.0.0.1:${server.addr.port}/v1/logs`);
  return Object.assign(received, { [Symbol.asyncDispose]: () => server.shutdown() });
}

export async function upload(bench: Bench) {
  const rate = async () => {
    await using subject = await ours("native", { main_size: "32M" });
    await bench.send(subject, { count: MILLION });
    await using received = startReceiver(subject.log);
    const startMs = monotonicMs();
    await subject.log.spawn("dlog_upload", ["--once"], { input: "" }).finished(LONG_PATIENCE_MS);
    return {
      value: received.records / (monotonicMs() - startMs) * 1000,
      sent: MILLION,
      stored: received.records,
    };
  };
  bench.report.add(
    { title: "Uploading a million entries", unit: "/s", target: "≥ 100,000" },
    await bench.inTurn({ [OURS]: rate }),
  );

  const size = (isRecorded: boolean) => async () => {
    await using log = new TestLog();
    if (isRecorded) storeCorpusAsRecorded(log, bench.options.corpus);
    await log.startDaemon();
    if (!isRecorded) await logCorpus(log, bench.options.corpus);
    await using received = startReceiver(log);
    await log.ok("dlog_upload", ["--once"]);
    return { value: received.wireBytes / received.records };
  };
  bench.report.add(
    { title: "The corpus on the wire", unit: "B an entry", target: "≤ 30" },
    await bench.inTurn({ "with its own senders and spacing": size(true), "from one program": size(false) }),
  );

  await using subject = await ours("native");
  const { log } = subject;
  const received = startReceiver(log);
  const { pid } = log.spawn("dlog_upload");
  await bench.send(subject, { count: 50_000 });
  // The runtime closes an idle connection after a minute and a half.
  await pause(100_000);
  const before = wakeups(pid);
  await pause(30_000);
  bench.report.add({ title: "dlog_upload's wake-ups in 30 idle seconds", unit: "", target: "0" }, {
    [OURS]: [{ value: wakeups(pid) - before }],
  });
  await received[Symbol.asyncDispose]();
  const offline: Record<string, { value: number }[]> = {};
  for (const seconds of [20, 40, 60]) {
    await bench.send(subject, { count: MILLION, rate: 50_000 });
    offline[`after ${seconds} s`] = [{ value: memoryBytes(pid, "RssAnon") / MB }];
  }
  bench.report.add({
    title: "Its private memory while offline, at 50,000 entries a second",
    unit: "MB",
    target: "flat",
  }, offline);
}
