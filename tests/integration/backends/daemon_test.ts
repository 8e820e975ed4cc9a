// What the daemon does from the devices and the region.
import { Errno } from "../../../src/sys/errno.ts";
import { assert } from "../../support/assert.ts";
import { type Backend, BackendLog, BACKENDS, numberedLines, sendLines } from "../../support/backends.ts";
import { LoggerDevices, needsLoggerDevices } from "../../support/logger_device.ts";
import { testIf } from "../../support/needs.ts";
import { exists } from "../../support/paths.ts";
import { parseJsonLines, type Settings, TestLog } from "../../support/test_log.ts";
import { until } from "../../support/until.ts";

const LOGGER = BACKENDS.find(({ name }) => name === "logger")!;

function keepFile(log: TestLog, buffers = "main", settings: Settings = {}) {
  const command = `dlogutil -b ${buffers} -v json -f ${log.dir}/kept *:V`;
  log.configure({ dlog_logger_conf_kept: command, epoll_time_ms: 0, ...settings });
}

/** The file's entries, once it has one with this message. */
async function keptUntil(log: TestLog, last: string) {
  const path = `${log.dir}/kept`;
  const text = await until(() => `'${last.slice(0, 40)}' in the file: ${log.daemon.stderr}`, () => {
    const text = exists(path) ? Deno.readTextFileSync(path) : "";
    return text.includes(`"${last}"`) && text.endsWith("\n") && text;
  });
  return parseJsonLines(text.trimEnd().split("\n"));
}

async function keptMessages(log: TestLog, last: string) {
  return (await keptUntil(log, last)).map(({ message }) => message);
}

function test(backend: Backend, name: string, fn: (log: BackendLog) => Promise<void>, isSmall = false) {
  testIf(backend.needs, `${backend.name}: ${name}`, async () => {
    await using log = await BackendLog.open(backend, { isSmall });
    keepFile(log);
    await fn(log);
  });
}

for (const backend of BACKENDS.filter(({ needsDaemon }) => !needsDaemon)) {
  test(
    backend,
    "a file gets a backlog far larger than the daemon's ring, with the wall clock",
    async (log) => {
      log.configure({ main_size: "64K" });
      const lines = numberedLines(0, 3000, 200);
      await sendLines(log, lines);
      await log.startDaemon();
      const entries = await keptUntil(log, lines.at(-1)!);
      assert.deepEqual(entries.map(({ message }) => message), lines);
      assert.ok(Math.abs(Number(entries[0].sent_real) - Date.now() / 1000) < 600);
    },
  );

  test(backend, "a file gets each entry once across restarts, equal entries included", async (log) => {
    log.configure({ main_size: "16K" });
    const sent: string[] = [];
    const send = (lines: string[]) => sendLines(log, lines).then(() => sent.push(...lines));
    for (let round = 0; round < 3; round++) {
      await send([...numberedLines(sent.length, 100, 200), ...Array(10).fill("same")]);
      await log.startDaemon();
      await send([`last ${sent.length}`]);
      await keptUntil(log, sent.at(-1)!);
      await send(Array(10).fill("same"));
      await log.daemon.stop();
    }
    await log.startDaemon();
    await send(["end"]);
    assert.deepEqual(await keptMessages(log, "end"), sent);
  });

  test(backend, "a daemon that is killed while it copies neither repeats nor drops an entry", async (log) => {
    const lines = numberedLines(0, 6000);
    const writer = log.spawn("dlogsend", ["-d", "0.005", "-f", "20"], { input: lines.join("\n") + "\n" });
    await log.startDaemon();
    for (const line of ["1000", "2000", "3000"]) {
      await keptUntil(log, line);
      await log.restartDaemon("SIGKILL");
    }
    await writer.finished();
    await keptUntil(log, "5999");
    // A tool that is told of the pipe backend reads the daemon's copy.
    log.configure({ backend: "pipe" });
    assert.deepEqual(await log.messages("-b", "main"), lines);
  });

  test(backend, "what was overwritten while the daemon was down leaves a notice", async (log) => {
    await log.startDaemon();
    await log.ok("dlogsend", ["first"]);
    await keptUntil(log, "first");
    await log.daemon.stop();
    const lines = numberedLines(0, 1500, 1000);
    await sendLines(log, lines);
    await log.startDaemon();
    const [first, notice, ...rest] = await keptMessages(log, lines.at(-1)!);
    assert.equal(first, "first");
    assert.match(notice, /^entries may be lost: .* while the daemon was not running$/);
    assert.deepEqual(rest, lines.slice(-rest.length));
  }, true);

  test(backend, "a daemon that was on pipe before copies the whole backlog", async (log) => {
    await log.ok("dlogsend", ["backlog"]);
    log.configure({ backend: "pipe", main_size: "16K", dlog_logger_conf_kept: undefined });
    await log.startDaemon();
    await sendLines(log, numberedLines(0, 100, 1000));
    await log.daemon.stop();
    keepFile(log, "main", { backend: backend.name });
    await log.startDaemon();
    assert.equal((await keptMessages(log, "backlog")).at(-1), "backlog");
  });

  test(backend, "syslog keeps its socket, and is read together with the core buffers", async (log) => {
    log.configure({ dlog_logger_conf_kept: undefined, syslog_force: 1 });
    await log.startDaemon({ socket: `${log.runtimeDir}/syslog.ctl` });
    await log.ok("dlogsend", ["direct"]);
    await log.ok("/usr/bin/logger", ["--socket", `${log.dir}/dev-log`, "through the daemon"]);
    await until("the datagram", async () => (await log.messages("-b", "syslog")).length > 0);
    assert.deepEqual((await log.messages("-b", "all")).sort(), ["direct", "through the daemon"]);
  });
}

testIf(needsLoggerDevices, "logger: a file of buffers that share a device gets each entry once", async () => {
  await using devices = await LoggerDevices.mount({ names: ["log_main"] });
  await using log = new TestLog(devices.settings);
  keepFile(log, "apps,system");
  await log.startDaemon();
  for (const buffer of ["apps", "system"]) await log.ok("dlogsend", ["-b", buffer, buffer]);
  assert.deepEqual(await keptMessages(log, "system"), ["apps", "system"]);
});

for (const key of ["logger_dev_throttling", "logger_dev_throttling_main"]) {
  test(LOGGER, `${key} holds reading back, and a stop reads what is left`, async (log) => {
    log.configure({ [key]: 3_600_000 });
    await log.ok("dlogsend", ["first"]);
    await log.startDaemon();
    await keptUntil(log, "first");
    await log.ok("dlogsend", ["second"]);
    assert.deepEqual(await log.messages(), ["first", "second"]);
    assert.deepEqual(await keptMessages(log, "first"), ["first"]);
    await log.daemon.stop();
    assert.deepEqual(await keptMessages(log, "second"), ["first", "second"]);
  });
}

test(
  LOGGER,
  "a buffer's own throttling comes before the general one, and the shortest wait holds",
  async (log) => {
    keepFile(log, "main,radio", { logger_dev_throttling: 3_600_000, logger_dev_throttling_radio: 0 });
    await log.startDaemon();
    for (const message of ["first", "second"]) {
      await log.ok("dlogsend", [message]);
      await keptUntil(log, message);
    }
  },
);

test(LOGGER, "the daemon outlasts a failing device, and a clock that is set back", async (log) => {
  await log.startDaemon();
  await log.ok("dlogsend", ["first"]);
  await keptUntil(log, "first");
  await log.devices!.failReads(Errno.EIO);
  await log.devices!.shiftClock(-3600);
  await log.ok("dlogsend", ["second"]);
  await log.daemon.untilOutput("will keep trying", "stderr");
  await log.devices!.failReads(0);
  assert.deepEqual(await keptMessages(log, "second"), ["first", "second"]);
});

test(LOGGER, "QoS counts the devices' entries, and limits a writer that floods", async (log) => {
  log.configure({ dlog_logger_conf_kept: undefined, qos_max_throughput_logs: 50, qos_refresh_rate_s: 1 });
  await log.startDaemon();
  const writer = log.program(
    `while (dlog.print(4, "t", "flood") > 0) await new Promise((resolve) => setTimeout(resolve, 1));`,
  );
  assert.equal((await writer.finished()).code, 0);
  assert.ok((await log.entries()).some(({ lost, pid }) => lost === 1 && pid === writer.pid));
});
