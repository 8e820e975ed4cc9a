import { assert } from "../support/assert.ts";
import { TestLog } from "../support/test_log.ts";

Deno.test("an entry comes back with its sender and all four timestamps", async () => {
  await using log = await TestLog.start();
  const before = Date.now() / 1000;
  const sender = await log.ok("dlogsend", ["-p", "warn", "-t", "net", "link", "down"]);
  const [{ sent_mono, sent_real, recv_mono, recv_real, ...rest }] = await log.entries();
  const { pid } = sender;
  assert.deepEqual(rest, {
    buffer: "main",
    priority: "W",
    tag: "net",
    pid,
    tid: pid,
    uid: Deno.uid(),
    message: "link down",
  });
  assert.ok(Number(sent_mono) <= Number(recv_mono));
  assert.ok(before <= Number(sent_real) && Number(sent_real) <= Number(recv_real));
  assert.ok(Number(recv_real) <= Date.now() / 1000);
});
