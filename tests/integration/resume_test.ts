// A saved position means something only in the ring that it was taken from.
import { assert } from "../support/assert.ts";
import { FileLog, linesOf, untilLine } from "../support/kept_files.ts";
import { kmsgDouble } from "../support/kmsg_double.ts";
import { TestLog } from "../support/test_log.ts";

const OLD = ["old 1", "old 2"];
/** More than in the old ring, so that a position from there is a possible one here. */
const NEW = ["new 1", "new 2", "new 3"];

/** Leaves a daemon running with another ring, which holds `NEW`. */
async function replaceRing(log: TestLog) {
  await log.daemon.stop();
  Deno.removeSync(`${log.runtimeDir}/main.ring`);
  await log.startDaemon();
  await log.ok("dlogsend", [], { input: NEW.join("\n") });
  assert.deepEqual(await log.messages(), NEW);
}

Deno.test("a follower that finds another ring says so, reads it from the start, and later resumes in it", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", [], { input: OLD.join("\n") });
  const follower = log.spawn("dlogutil", ["-b", "main", "-u", "0", "-v", "raw"]);
  await follower.untilOutput("old 2\n");
  await follower.pause();
  await replaceRing(log);
  follower.signal("SIGCONT");
  await follower.untilOutput("new 3\n");
  await log.restartDaemon();
  await log.ok("dlogsend", ["last"]);
  await follower.untilOutput("last\n");
  assert.deepEqual(follower.lines, [
    ...OLD,
    "entries may be lost: the daemon restarted with a new buffer",
    ...NEW,
    "last",
  ]);
});

Deno.test("a file that finds another ring takes it from the start", async () => {
  await using log = new FileLog("-v raw", { epoll_time_ms: 0 });
  await log.startDaemon();
  await log.send(OLD);
  const config = Deno.readTextFileSync(log.configPath);
  log.configure({ dlog_logger_conf_test: undefined });
  await replaceRing(log);
  Deno.writeTextFileSync(log.configPath, config);
  await log.restartDaemon();
  await untilLine(log.file, "new 3");
  assert.deepEqual(linesOf(log.file), [...OLD, ...NEW]);
});

Deno.test("a resized ring still knows which of the kernel's records it has", async () => {
  await using log = new TestLog();
  using device = await kmsgDouble(log);
  for (const [kmsg_size, held] of [["128K", [0, 1]], ["256K", [0, 1, 2]], ["64K", [0, 1, 2, 3]]] as const) {
    log.configure({ kmsg_size });
    device.emit(...held.map((sequence) => `6,${sequence},${sequence}000000,-;${sequence}`));
    await log.startDaemon();
    assert.equal(Deno.statSync(`${log.runtimeDir}/kmsg.ring`).size, parseInt(kmsg_size) * 1024);
    assert.deepEqual(await log.messages("-b", "kmsg"), held.map(String));
    await log.daemon.stop();
  }
});
