// After one timeout a writer's calls fail at once. Once the daemon has caught up, they must wait for it again.
import { assert } from "../support/assert.ts";
import { startLogd } from "../support/logd_client.ts";
import { puppet } from "../support/puppet.ts";
import { TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const TIMEOUT_MS = 400;
/** The library stops waiting within a millisecond of its deadline, and a program's clock is coarse. */
const ROUNDING_MS = 10;
const PRINT = `dlog.printTo("main", 4, "t", "x".repeat(1000))`;

type Puppet = ReturnType<typeof puppet>;

/** Stops the daemon, repeats `call` until it fails, and lets the daemon catch up. Returns how long that call took. */
async function stall(log: TestLog, writer: Puppet, call: string): Promise<number> {
  await log.daemon.pause();
  const waitedMs = await writer.ask(`{
    let startMs;
    do startMs = performance.now(); while (${call} > 0);
    performance.now() - startMs;
  }`);
  log.daemon.signal("SIGCONT");
  await until("the notice", async () => totalLost(await log.entries()) > 0);
  await until("a call to get through", async () => await writer.ask(call) > 0);
  return waitedMs;
}

/** Only a least time is asserted, which a slow machine cannot undercut. */
async function assertWaitsAgain(log: TestLog, writer: Puppet, call: string) {
  for (const turn of ["first", "second"]) {
    const waitedMs = await stall(log, writer, call);
    assert.ok(waitedMs >= TIMEOUT_MS - ROUNDING_MS, `the ${turn} failure came after ${waitedMs} ms`);
  }
}

Deno.test("a writer waits again once its full queue has been emptied", async () => {
  await using log = await TestLog.start({ write_timeout_ms: TIMEOUT_MS });
  const writer = puppet(log);
  await until("a connection", async () => await writer.ask(PRINT) > 0);
  await assertWaitsAgain(log, writer, PRINT);
});

Deno.test("a writer waits again once its offer has been taken", async () => {
  await using log = await TestLog.start({ write_timeout_ms: TIMEOUT_MS });
  await assertWaitsAgain(log, puppet(log), PRINT);
});

Deno.test("a writer of events waits again once one has got through", async () => {
  await using log = await startLogd({ write_timeout_ms: TIMEOUT_MS });
  await assertWaitsAgain(log, puppet(log), "dlog.writeEvent(1, 2)");
});
