import { assert } from "../support/assert.ts";
import { BIN, exists } from "../support/paths.ts";
import type { Process } from "../support/process.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const HUP = 1n << 0n;
const USER_SIGNALS = 1n << 9n | 1n << 11n;
/** Deno starts to listen for SIGUSR1 half a second after it has started. */
const PAST_DEBUGGER_GRACE_MS = 1000;

function ignoredBy({ pid }: Process) {
  return BigInt(`0x${/^SigIgn:\s*(\w+)/m.exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1]}`);
}

Deno.test("SIGUSR1 and SIGUSR2 do nothing to the daemon or to any tool that keeps running", async () => {
  await using log = await TestLog.start();
  const followers = [log.spawn("dlogutil"), log.spawn("logcat")];
  const sender = log.spawn("dlogsend");
  const all = [log.daemon, sender, ...followers];
  await sender.write("before\n");
  for (const follower of followers) await follower.untilOutput("before");
  await new Promise((resolve) => setTimeout(resolve, PAST_DEBUGGER_GRACE_MS));
  for (const process of all) {
    assert.equal(ignoredBy(process) & USER_SIGNALS, USER_SIGNALS);
    process.signal("SIGUSR1");
    process.signal("SIGUSR2");
  }
  await sender.write("after\n");
  for (const follower of followers) await follower.untilOutput("after");
  assert.deepEqual(all.map(({ status, stderr }) => [status, stderr]), all.map(() => [undefined, ""]));
});

Deno.test("a follower ends on SIGHUP, unless it runs under nohup", async () => {
  await using log = await TestLog.start();
  const [plain, kept] = [log.spawn("dlogutil"), log.spawn("/usr/bin/nohup", [`${BIN}/dlogutil`])];
  await log.ok("dlogsend", ["before"]);
  for (const follower of [plain, kept]) await follower.untilOutput("before");
  assert.equal(ignoredBy(kept) & HUP, HUP);
  assert.equal((await plain.stop("SIGHUP")).status?.signal, "SIGHUP");
});

Deno.test("SIGHUP makes the daemon make a moved file again, write what it held back, and go on", async () => {
  await using log = new TestLog({ epoll_time_ms: 3_600_000 });
  const path = `${log.dir}/kept`;
  log.configure({ dlog_logger_conf_kept: `dlogutil -b main -v raw -f ${path}` });
  await log.startDaemon();
  await until("the file", () => exists(path));
  Deno.renameSync(path, `${path}.old`);
  log.daemon.signal("SIGHUP");
  await until("the new file", () => exists(path));
  await log.ok("dlogsend", ["held"]);
  assert.deepEqual(await log.messages(), ["held"]);
  log.daemon.signal("SIGHUP");
  await until("the held entry", () => Deno.readTextFileSync(path) === "held\n");
  assert.equal((await log.daemon.stop()).code, 0);
});
