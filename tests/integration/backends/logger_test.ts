import { monotonicMs } from "../../../src/sys/clock.ts";
import { linesOf, untilLine } from "../../support/kept_files.ts";
import { Errno } from "../../../src/sys/errno.ts";
import { assert } from "../../support/assert.ts";
import { follow, followed, numberedLines, sendLines } from "../../support/backends.ts";
import { type DriverOptions, LoggerDevices, needsLoggerDevices } from "../../support/logger_device.ts";
import { testIf } from "../../support/needs.ts";
import { NOBODY } from "../../support/process.ts";
import { TestLog } from "../../support/test_log.ts";

function test(
  name: string,
  options: DriverOptions,
  fn: (log: TestLog, devices: LoggerDevices) => Promise<void>,
) {
  testIf(needsLoggerDevices, name, async () => {
    await using devices = await LoggerDevices.mount(options);
    await using log = new TestLog(devices.settings);
    await fn(log, devices);
  });
}

test(
  "a driver with version 1 headers alone gives entries without a uid",
  { newestVersion: 1 },
  async (log) => {
    const { pid } = await sendLines(log, ["one", "two"]);
    assert.deepEqual(
      (await log.entries()).map((entry) => [entry.message, entry.pid, entry.uid]),
      [["one", pid, undefined], ["two", pid, undefined]],
    );
  },
);

test("an entry is one write of priority, tag and message", {}, async (log, devices) => {
  await log.ok("dlogsend", ["-p", "E", "-t", "tag", "text"]);
  using device = Deno.openSync(devices.settings.main);
  const record = new Uint8Array(5120);
  assert.equal(new TextDecoder().decode(record.subarray(20, device.readSync(record)!)), "\x06tag\0text\0");
});

test("what other programs write is shown, however malformed", {}, async (log, devices) => {
  using device = Deno.openSync(devices.settings.main, { write: true });
  for (const payload of ["\x04c\0whole\0", "\x04c\0cut off", "\x04no tag", "\x04"]) {
    device.writeSync(new TextEncoder().encode(payload));
  }
  assert.deepEqual(
    (await log.entries()).map(({ tag, message }) => [tag, message]),
    [["c", "whole"], ["c", "cut off"], ["", "no tag"], ["", ""]],
  );
});

test(
  "buffers that share a device are read once, as aliases",
  { names: ["log_main", "log_system"] },
  async (log, devices) => {
    Deno.symlinkSync(devices.settings.system, `${log.dir}/link`);
    log.configure({ apps: `${log.dir}/link` });
    for (const buffer of ["main", "radio", "system", "apps"]) {
      await log.ok("dlogsend", [
        "-b",
        buffer,
        buffer,
      ]);
    }
    assert.deepEqual(
      (await log.entries("-b", "all")).map(({ buffer, message }) => [buffer, message]),
      [["main", "main"], ["main", "radio"], ["system", "system"], ["system", "apps"]],
    );
    assert.deepEqual(await log.messages("-b", "radio"), ["main", "radio"]);
    const source =
      `console.log(["main", "radio", "system", "apps"].map((b) => dlogutil.bufferInfo(b).alias).join())`;
    assert.equal((await log.program(source).finished()).stdout, "main,main,system,system\n");
  },
);

test(
  "entries that cross the ring's end are stored once, whole, with no notice",
  { ringBytes: 16384 },
  async (log) => {
    const writer = await log.program(`
    for (let lap = 0; lap < 300; lap++) {
      const sent = [lap + " " + "x".repeat(lap * 37 % 3000), "y".repeat(4000)];
      for (const message of sent) if (dlog.printTo("main", 4, "t", "%s", message) !== message.length + 4) throw lap;
      const stored = [];
      for await (const { message } of dlogutil.openLog({ buffers: ["main"], mode: "dump", tail: 2 })) stored.push(message);
      if (stored.join() !== sent.join()) throw lap;
    }`).finished();
    assert.deepEqual([writer.code, writer.stderr], [0, ""]);
  },
);

test("a clock that is set back leaves each buffer in its order", {}, async (log, devices) => {
  await sendLines(log, ["one", "two"]);
  await devices.shiftClock(-3600);
  await sendLines(log, ["three"]);
  assert.deepEqual(await log.messages(), ["one", "two", "three"]);
  assert.deepEqual(await log.messages("-t", "1"), ["three"]);
  assert.deepEqual(await log.messages("--sort-by", "sent_real"), ["three", "one", "two"]);
});

test("kerneltime and rwtime print the uptime, also in the daemon's files", {}, async (log) => {
  const beforeSec = monotonicMs() / 1000 - 1;
  log.configure({ dlog_logger_conf_test: `dlogutil -b main -v kerneltime -f ${log.dir}/file` });
  await log.startDaemon();
  await sendLines(log, ["one"]);
  await untilLine(`${log.dir}/file`, "one");
  const printed = async (layout: string) => (await log.ok("dlogutil", ["-d", "-v", layout])).stdout;
  for (const line of [await printed("kerneltime"), await printed("rwtime"), ...linesOf(`${log.dir}/file`)]) {
    const seconds = Number(/\d+\.\d{3}/.exec(line)![0]);
    assert.ok(seconds >= beforeSec && seconds <= monotonicMs() / 1000, line);
  }
});

test(
  "failed writes are returned, and counted in a notice once the device works",
  {},
  async (log, devices) => {
    await devices.failWrites(Errno.EIO);
    const { code, stderr } = await log.run("dlogsend", ["lost"]);
    assert.deepEqual(
      [code, stderr.includes(`${devices.settings.main}: input/output error`)],
      [1, true],
      stderr,
    );
    const writer = log.program(
      `console.log(dlog.print(4, "t", "a"), dlog.print(4, "t", "b")); await Deno.stdin.read(new Uint8Array(1));`,
    );
    await writer.untilOutput("-5 -5");
    await devices.failWrites(0);
    await writer.closeStdin();
    await writer.finished();
    assert.deepEqual((await log.entries()).map(({ lost, pid }) => [lost, pid]), [[2, writer.pid]]);
  },
);

test("a failed read names the device", {}, async (log, devices) => {
  await log.ok("dlogsend", ["stored"]);
  await devices.failReads(Errno.EIO);
  const { code, stderr } = await log.run("dlogutil", ["-d"]);
  assert.deepEqual([code, stderr], [
    1,
    `dlogutil: cannot use ${devices.settings.main}: input/output error\n`,
  ]);
});

test("anyone may write, and only the device's group may read or clear", {}, async (log) => {
  await log.ok("dlogsend", ["from nobody"], { uid: NOBODY });
  for (const option of ["-d", "-c", "-g"]) {
    const { code, stderr } = await log.run("dlogutil", [option], { uid: NOBODY });
    assert.equal(code, 1);
    assert.match(
      stderr,
      /^dlogutil: permission denied for .*log_main; run as root or join the device's group\n$/,
    );
  }
  assert.deepEqual((await log.entries()).map(({ uid, message }) => [uid, message]), [[
    NOBODY,
    "from nobody",
  ]]);
});

test("a dump ends for a reader whom the driver shows only its own entries", { mode: 0o666 }, async (log) => {
  await log.ok("dlogsend", ["own"], { uid: NOBODY });
  await log.ok("dlogsend", ["root's"]);
  assert.deepEqual((await log.ok("dlogutil", ["-d", "-v", "raw"], { uid: NOBODY })).lines, ["own"]);
});

test("a follower goes on when the clock is set back", {}, async (log, devices) => {
  const follower = await follow(log);
  await devices.shiftClock(-3600);
  await log.ok("dlogsend", ["earlier"]);
  await follower.untilOutput("earlier");
  assert.equal(followed(follower).length, 1);
});

test("a follower that keeps up with a full ring gets no notice", { ringBytes: 65536 }, async (log) => {
  await sendLines(log, numberedLines(0, 200, 1000));
  const follower = await follow(log, "-m");
  const lines = numberedLines(0, 150, 1000);
  for (let sent = 0; sent < lines.length; sent += 30) {
    await sendLines(log, lines.slice(sent, sent + 30));
    await follower.untilOutput(`${lines[sent + 29]}"`);
  }
  assert.deepEqual(followed(follower).map(({ message }) => message), lines);
});

Deno.test("a configured logger backend with no driver is an error, and writes to no other file", async () => {
  await using log = new TestLog({ backend: "logger" });
  for (const [tool, argument] of [["dlogsend", "x"], ["dlogutil", "-d"]]) {
    log.configure({ main: `${log.dir}/absent` });
    assert.match((await log.run(tool, [argument])).stderr, /there is no logger device .*absent; load the/);
    Deno.writeTextFileSync(`${log.dir}/plain`, "");
    log.configure({ main: `${log.dir}/plain` });
    assert.match((await log.run(tool, [argument])).stderr, /plain is not a logger device/);
    assert.equal(Deno.readTextFileSync(`${log.dir}/plain`), "");
  }
});
