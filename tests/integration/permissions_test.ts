import { assert } from "../support/assert.ts";
import { needsRoot, testIf } from "../support/needs.ts";
import { NOBODY } from "../support/process.ts";
import { TestLog } from "../support/test_log.ts";

/** How to run a tool as a user who has no home. */
function asNobody(log: TestLog) {
  Deno.mkdirSync(`${log.dir}/tmp`);
  Deno.chmodSync(`${log.dir}/tmp`, 0o1777);
  const options = {
    uid: NOBODY,
    env: { HOME: "/nonexistent", XDG_RUNTIME_DIR: "", TMPDIR: `${log.dir}/tmp` },
  };
  return {
    options,
    run: (tool: string, ...args: string[]) => log.run(tool, args, options),
  };
}

Deno.test("sockets and rings get their modes, whatever the umask", async () => {
  await using log = await TestLog.start({ radio_ctl_sock_rights: "0200" });
  const mode = (name: string) => (Deno.statSync(`${log.runtimeDir}/${name}`).mode! & 0o777).toString(8);
  assert.deepEqual(["", "main.wr", "main.ctl", "radio.ctl", "main.ring"].map(mode), [
    "755",
    "222",
    "220",
    "200",
    "600",
  ]);
});

testIf([needsRoot], "anyone may write, and only the control socket's group may read or clear", async () => {
  await using log = await TestLog.start({ radio_ctl_sock_group: NOBODY });
  const { run } = asNobody(log);
  assert.equal((await run("dlogsend", "from nobody")).code, 0);
  for (const flag of ["-d", "-c"]) {
    const { code, stderr } = await run("dlogutil", flag);
    assert.deepEqual([code, /permission denied/.test(stderr)], [1, true], stderr);
  }
  assert.equal((await run("dlogutil", "-db", "radio")).code, 0);
  assert.deepEqual((await log.entries()).map(({ uid, message }) => [uid, message]), [[
    NOBODY,
    "from nobody",
  ]]);
});

testIf(
  [needsRoot],
  "a user who cannot write to runtime_dir gets a private daemon, which yields to the system's",
  async () => {
    await using log = new TestLog();
    const { options, run } = asNobody(log);
    const own = `${log.dir}/tmp/dlog-${NOBODY}`;
    Deno.mkdirSync(own);
    Deno.chmodSync(own, 0o777);
    assert.match((await run("dlog_logger")).stderr, /is not a folder of this user's with mode 0700/);
    Deno.removeSync(own);
    await log.startDaemon({ socket: `${own}/main.ctl`, ...options });
    await run("dlogsend", "private");
    assert.equal((await run("dlogutil", "-dv", "raw")).stdout, "private\n");
    await log.startDaemon();
    await run("dlogsend", "public");
    assert.deepEqual(await log.messages(), ["public"]);
  },
);
