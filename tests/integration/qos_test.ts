import { assert } from "../support/assert.ts";
import { LoggerDevices, needsLoggerDevices } from "../support/logger_device.ts";
import { testIf } from "../support/needs.ts";
import { exists } from "../support/paths.ts";
import { ONE_SECOND_LATER, puppet } from "../support/puppet.ts";
import {
  NATIVE_PIPE_REQUEST,
  nativeEntry,
  request,
  TIZEN3_PIPE_REQUEST,
  tizen3Entry,
} from "../support/raw_client.ts";
import { type JsonEntry, TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const LONG = { qos_max_throughput_logs: 100, qos_refresh_rate_s: 3600 };

const stored = (entries: JsonEntry[]) => entries.filter(({ lost }) => lost === undefined);
const sharesOf = async (log: TestLog) =>
  (await log.ok("dlogctl", ["-g"])).lines.filter((line) => line.endsWith("(QoS)"));
const untilShares = (log: TestLog, count: number) =>
  until(`${count} shares`, async () => (await sharesOf(log)).length === count);

/** Waits until a process's stored and counted entries add up to `sent`, and returns the log. */
async function untilAccounted(log: TestLog, pid: number, sent: number) {
  let sum = 0;
  const entries = await until(() => `${sent} entries, not ${sum}`, async () => {
    const all = await log.entries();
    const own = all.filter((entry) => entry.pid === pid);
    return (sum = stored(own).length + totalLost(own)) >= sent && all;
  });
  assert.equal(sum, sent);
  return entries;
}

Deno.test("in a flood, a quiet program keeps every entry, the total stays near the budget, and the counts add up", async () => {
  const budget = 200;
  await using log = await TestLog.start({
    qos_max_throughput_logs: budget,
    qos_refresh_rate_s: 1,
    main_size: "256K",
  });
  const quiet = puppet(log);
  await quiet.ask(`log("quiet")`);
  const flooder = log.program(`let sent = 0, written = 0, stop = false;
    Deno.stdin.read(new Uint8Array(1)).then(() => stop = true);
    while (!stop) {
      for (let i = 0; i < 2000; i++, sent++) if (dlog.printTo("main", 4, "flood", "%f", Math.random()) > 0) written++;
      await new Promise((resolve) => setTimeout(resolve, 1));
    }
    console.log(JSON.stringify({ sent, written }));`);
  await untilShares(log, 1);
  for (let second = 0; second < 5; second++) {
    assert.equal(await quiet.ask(`${ONE_SECOND_LATER} log("quiet")`), 1);
  }
  await flooder.closeStdin();
  const { sent, written } = JSON.parse((await flooder.finished()).stdout);
  const entries = await untilAccounted(log, flooder.pid, sent);
  assert.equal(entries.filter(({ tag }) => tag === "quiet").length, 6);
  const perSecond = Map.groupBy(stored(entries), ({ recv_mono }) => parseInt(recv_mono!));
  const totals = [...perSecond.values()].map(({ length }) => length);
  assert.ok(totals.every((total) => total <= budget * 1.1), `${totals}`);
  assert.ok(totals.filter((total) => total >= budget * 0.9).length >= 2, `${totals}`);
  assert.ok(written < sent, "the library obeyed the published limit");
  await untilShares(log, 0);
});

Deno.test("a Tizen 3 client, which ignores the rules and claims any pid, cannot flush the history", async () => {
  await using log = await TestLog.start({ ...LONG, main_size: "64K" });
  await log.ok("dlogsend", ["history"]);
  using pipe = request(`${log.runtimeDir}/main.wr`, TIZEN3_PIPE_REQUEST);
  for (let pid = 1; pid <= 20_000; pid++) pipe.write(tizen3Entry(crypto.randomUUID(), { pid }));
  await log.ok("dlogsend", ["afterwards"]);
  await log.restartDaemon();
  const entries = await log.entries("--sort-by", "recv_mono");
  const messages = entries.map(({ message }) => message);
  assert.deepEqual([messages[0], messages.includes("afterwards")], ["history", true]);
  assert.equal(entries.filter(({ tag }) => tag === "t3").length, 99);
  assert.deepEqual(entries.filter(({ tag }) => tag === "DLOG").map(({ message }) => message), [
    `entries may be lost: pid ${Deno.pid} has reached its QoS share of 99 per 3600 s`,
    `19901 entries lost: pid ${Deno.pid} was over its QoS share of 99 per 3600 s`,
  ]);
});

Deno.test("a flood of loss notices is limited too, and their counts are handed on", async () => {
  await using log = await TestLog.start(LONG);
  using pipe = request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST);
  for (let sent = 0; sent < 1000; sent++) {
    pipe.write(nativeEntry("3 entries lost: why not", { tag: "DLOG", priority: 5 }));
  }
  await log.restartDaemon();
  const entries = await log.entries();
  assert.deepEqual([entries.length < 150, totalLost(entries)], [true, 3000]);
});

Deno.test("when a limited process exits, its limit is lifted and its count comes, long before the period ends", async () => {
  await using log = await TestLog.start(LONG);
  const flooder = puppet(log);
  await flooder.ask(`log("flood", 1000)`);
  await untilShares(log, 1);
  assert.deepEqual(await sharesOf(log), [`100 per 3600 s for pid ${flooder.pid} (QoS)`]);
  assert.equal(await flooder.ask(`${ONE_SECOND_LATER} log("flood", 1000)`), 100);
  await flooder.process.stop("SIGKILL");
  assert.equal(stored(await untilAccounted(log, flooder.pid, 2000)).length, 100);
  await untilShares(log, 0);
});

Deno.test("when the flood ends, the count comes and the limit is lifted while the process lives on", async () => {
  await using log = await TestLog.start({ qos_max_throughput_logs: 100, qos_refresh_rate_s: 1 });
  const flooder = puppet(log);
  let sent = 0;
  await until(
    "the library to hold entries back",
    async () => (sent += 500, await flooder.ask(`log("flood", 500)`) < 500),
  );
  await untilAccounted(log, flooder.pid, sent);
  await untilShares(log, 0);
  assert.equal(await flooder.ask(`${ONE_SECOND_LATER} log("flood", 90)`), 90);
});

for (const [method, expected] of [["equal", [50, 50]], ["proportional", [25, 75]]] as const) {
  Deno.test(`qos_method=${method} shares 100 between demands of 200 and 600 as ${expected.join(" and ")}`, async () => {
    await using log = await TestLog.start({ ...LONG, qos_method: method });
    const programs = [puppet(log), puppet(log)];
    // Neither reads its limit, so the daemon sees all that they want.
    log.configure({ dynamic_config_path: "" });
    await programs[0]!.ask(`log("a", 200)`);
    await programs[1]!.ask(`log("b", 600)`);
    log.configure({ dynamic_config_path: undefined });
    await log.ok("dlogsend", ["-c", "12", "a newcomer has the budget shared out again"]);
    await log.entries();
    const shares = await sharesOf(log);
    for (const [index, { pid }] of programs.entries()) {
      const share = parseInt(shares.find((line) => line.includes(`pid ${pid} `))!);
      assert.ok(share <= expected[index]! && share >= expected[index]! - 6, `${shares}`);
    }
  });
}

Deno.test("after a daemon is killed, the next removes its limits and says that a count is missing", async () => {
  await using log = await TestLog.start(LONG);
  await puppet(log).ask(`log("flood", 1000)`);
  const path = `${log.runtimeDir}/filters.d/qos.conf`;
  await until("the limits", () => exists(path));
  log.configure({ qos_max_throughput_logs: undefined });
  await log.restartDaemon("SIGKILL");
  assert.equal(exists(path), false);
  assert.match((await log.messages()).at(-1)!, /^entries may be lost: the daemon was killed/);
});

Deno.test("on the zero-copy backend the daemon says that QoS is not available", async () => {
  await using log = new TestLog({ ...LONG, backend: "zero-copy", zero_copy_size: "1M" });
  await log.spawn("dlog_logger").untilOutput("QoS is not available on the zero-copy backend", "stderr");
});

Deno.test("a budget in bytes stops a few large entries from flushing the history, and counts them", async () => {
  await using log = await TestLog.start({ ...LONG, qos_max_throughput_bytes: "200K" });
  await log.ok("dlogsend", ["history"]);
  const large = Array.from({ length: 60 }, () => crypto.getRandomValues(new Uint8Array(45_000)).toBase64());
  const { pid } = await log.ok("dlogsend", [], { input: large.join("\n") });
  await log.ok("dlogsend", ["afterwards"]);
  const entries = await untilAccounted(log, pid, large.length);
  assert.deepEqual(stored(entries).map(({ message }) => message), [
    "history",
    ...large.slice(0, 4),
    "afterwards",
  ]);
  assert.match(
    entries.find(({ lost }) => lost)!.message,
    /^56 entries lost: pid \d+ was over its QoS share of \d+ bytes per 3600 s$/,
  );
});

testIf(needsLoggerDevices, "on the logger backend, a share in bytes is published in entries", async () => {
  await using devices = await LoggerDevices.mount();
  await using log = await TestLog.start({
    ...devices.settings,
    qos_max_throughput_bytes: "10K",
    qos_refresh_rate_s: 3600,
  });
  const writer = log.spawn("dlogsend", ["-t", "t"]);
  await writer.write(`${"x".repeat(1023)}\n`.repeat(30));
  await untilShares(log, 1);
  assert.match((await sharesOf(log))[0]!, /\b10 /);
});
