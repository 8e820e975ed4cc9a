import { assert } from "../../support/assert.ts";
import { BackendLog, BACKENDS } from "../../support/backends.ts";
import { LoggerDevices, needsLoggerDevices } from "../../support/logger_device.ts";
import { testIf } from "../../support/needs.ts";
import { NOBODY, run } from "../../support/process.ts";
import { TestLog } from "../../support/test_log.ts";

testIf(
  needsLoggerDevices,
  "devices that answer are chosen by every tool, unless the config says",
  async () => {
    await using devices = await LoggerDevices.mount();
    await using log = new TestLog(devices.settings);
    assert.match((await log.ok("dlog_logger")).stderr, /nothing to do on the logger backend/);
    await log.ok("dlogsend", ["tool"]);
    await log.program(`dlog.print(4, "t", "library")`).finished();
    assert.deepEqual(await log.messages(), ["tool", "library"]);
    log.configure({ backend: "pipe" });
    await log.startDaemon();
    await log.ok("dlogsend", ["piped"]);
    assert.deepEqual(await log.messages(), ["piped"]);
  },
);

testIf(needsLoggerDevices, "a user who may not open the devices still detects them", async () => {
  await using devices = await LoggerDevices.mount({ mode: 0o660 });
  await using log = new TestLog(devices.settings);
  assert.match(
    (await log.run("dlogsend", ["x"], { uid: NOBODY })).stderr,
    /permission denied for .*log_main/,
  );
});

Deno.test("pipe is chosen where the device is missing, or something else is in its place", async () => {
  await using log = new TestLog({ backend: undefined });
  await run("mkfifo", [`${log.dir}/fifo`]);
  await log.startDaemon();
  const places = [`${log.dir}/absent`, `${log.dir}/fifo`, log.configPath, log.dir, "/dev/null"];
  for (const main of places) {
    log.configure({ main });
    await log.ok("dlogsend", [main]);
  }
  assert.deepEqual(await log.messages(), places);
});

Deno.test("null discards entries, and tells a reader that logging is disabled", async () => {
  await using log = new TestLog({ backend: "null" });
  assert.equal((await log.program(`console.log(dlog.print(6, "t", "x"))`).finished()).stdout, "0\n");
  for (const option of ["-d", "-m", "-c", "-g"]) {
    const { code, stderr } = await log.run("dlogutil", [option]);
    assert.equal(code, 1);
    assert.match(stderr, /^dlogutil: logging is disabled, because the backend is null;.*\n$/);
  }
  const source = `try { dlogutil.openLog() } catch (error) { console.log(error.code) }`;
  assert.equal((await log.program(source).finished()).stdout, "logging-disabled\n");
  assert.match((await log.ok("dlog_logger")).stderr, /nothing to do on the null backend/);
});

for (const backend of BACKENDS.filter(({ needsDaemon }) => !needsDaemon)) {
  testIf(backend.needs, `${backend.name}: a daemon with nothing to do exits with success`, async () => {
    await using log = await BackendLog.open(backend);
    assert.match(
      (await log.ok("dlog_logger")).stderr,
      new RegExp(`nothing to do on the ${backend.name} backend`),
    );
  });
}
