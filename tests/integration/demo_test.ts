import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";

function demo(log: TestLog, ...args: string[]) {
  Deno.mkdirSync(`${log.dir}/tmp`, { recursive: true });
  return log.run(Deno.execPath(), ["run", "-A", `${ROOT}/packaging/demo.ts`, ...args], {
    env: { TMPDIR: `${log.dir}/tmp`, INIT_CWD: log.dir },
  });
}

const messages = (text: string) =>
  [...text.matchAll(/^\d\d:\d\d:.*? [VDIWEF] {2}(.*)$/gm)].map(([, message]) => message);

Deno.test("the demo shows its entries and cleans up, and the commands that it prints do the same", async () => {
  await using log = new TestLog();
  const { code, stdout } = await demo(log);
  assert.deepEqual([code, messages(stdout).length], [0, 4]);
  const byHand = await log.ok("/bin/sh", ["-c", stdout.split("by hand:")[1]], {
    env: { TMPDIR: `${log.dir}/tmp` },
  });
  assert.deepEqual(messages(byHand.stdout), messages(stdout));
  assert.deepEqual([...Deno.readDirSync(`${log.dir}/tmp`)], []);
});

Deno.test("the demo replays a file, and names one that is missing", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/my log`, "01-02 03:04:05.006    42    43 V net     : link down\n");
  assert.deepEqual(messages((await demo(log, "my log")).stdout), ["link down"]);
  const missing = await demo(log, "missing");
  assert.deepEqual([missing.code, missing.stderr.includes("/missing"), [
    ...Deno.readDirSync(`${log.dir}/tmp`),
  ]], [1, true, []]);
});
