import { assert } from "../support/assert.ts";
import { LoggerDevices, needsLoggerDevices } from "../support/logger_device.ts";
import { needsRoot, testIf } from "../support/needs.ts";
import { NOBODY } from "../support/process.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const TOOL = "dlog_redirect_stdout";
const start = (log: TestLog) => log.startDaemon({ socket: `${log.runtimeDir}/apps.wr` });
const untilLogged = (log: TestLog, message: string) =>
  until(message, async () => (await log.messages()).includes(message));

/** Runs a program over a stop and a kill of the daemon, and returns its first entry. */
async function redirectAcrossRestarts(log: TestLog) {
  await start(log);
  const script = "printf 'one\\r\\ntw'; read _; echo o; read _; printf three";
  const program = log.spawn(TOOL, ["--nofallback", "--outpriority=W", "sh", "-c", `exec 2>&-; ${script}`]);
  await untilLogged(log, "one");
  await log.daemon.stop();
  // An open stream is reason enough for the next daemon to stay.
  log.configure({ stdout_enable_main: undefined });
  await start(log);
  await program.write("\n");
  await untilLogged(log, "two");
  await log.daemon.stop("SIGKILL");
  await start(log);
  await program.write("\n");
  await untilLogged(log, "three");
  const notice = `entries may be lost: the daemon was killed while it read the output of pid ${program.pid}`;
  assert.deepEqual(await log.messages(), ["one", "two", notice, "three"]);
  const [first] = await log.entries();
  assert.deepEqual([first.priority, first.tag], ["W", "STDOUT_sh"]);
  return { pid: first.pid, programPid: program.pid };
}

testIf(needsLoggerDevices, "on the logger backend the daemon passes lines on to the device", async () => {
  await using devices = await LoggerDevices.mount();
  await using log = new TestLog({ ...devices.settings, stdout_enable_main: 1 });
  await redirectAcrossRestarts(log);
});

Deno.test("on the zero-copy backend lines reach the region with the program's pid", async () => {
  await using log = new TestLog({ backend: "zero-copy", stdout_enable_main: 1 });
  const { pid, programPid } = await redirectAcrossRestarts(log);
  assert.equal(pid, programPid);
});

Deno.test("a daemon that only might be asked for a stream exits", async () => {
  await using log = new TestLog({ backend: "zero-copy" });
  assert.match((await log.ok("dlog_logger")).stderr, /nothing to do/);
});

testIf([needsRoot], "the daemon writes the critical files on other backends too", async () => {
  await using log = new TestLog({ backend: "zero-copy", stdout_enable_main: 1 });
  await start(log);
  await log.ok("dlogsend", ["-k", "kept"], { uid: NOBODY });
  assert.match(Deno.readTextFileSync(`${log.dir}/critical.a`), /: kept\n$/);
});
