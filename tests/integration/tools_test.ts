import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import type { Process } from "../support/process.ts";
import { TestLog } from "../support/test_log.ts";

function assertFails({ code, stdout, stderr }: Process, expectedCode: number, reason: RegExp) {
  assert.match(stderr, reason);
  assert.deepEqual([code, stdout, stderr.split("\n").length], [expectedCode, "", 2], stderr);
}

Deno.test("every tool has help with examples, a version, and a one-line usage error", async () => {
  await using log = new TestLog();
  for (const { name } of Deno.readDirSync(`${ROOT}/src/bin`)) {
    const tool = name.replace(".ts", "");
    assert.match((await log.ok(tool, ["--help"])).stdout, /Usage: .*Examples:\n {2}\S/s);
    assert.match((await log.ok(tool, ["--version"])).stdout, new RegExp(`^${tool} \\d+\\.\\d+\\.\\d+\n$`));
    assertFails(
      await log.run(tool, ["--no-such-option"]),
      2,
      new RegExp(`^${tool}: unknown option --no-such-option; see '${tool} --help'`),
    );
  }
});

Deno.test("a usage error names the cause, before any daemon is needed", async () => {
  await using log = new TestLog();
  const cases: [string, RegExp][] = [
    ["dlogutil a:Q", /bad filterspec 'a:Q'/],
    ["dlogutil -v fancy", /-v takes one of brief/],
    ["dlogutil -b nope", /no buffer 'nope'/],
    ["dlogutil -t x", /whole number/],
    ["dlogutil --regex (", /--regex/],
    ["dlogutil --since soon", /--since takes/],
    ["dlogutil -r 5", /-r needs a file/],
    ["dlogutil -dm", /cannot be used together/],
    ["dlogsend -p Q x", /--priority takes/],
    ["dlogsend -b kmsg x", /--buffer takes one of main/],
    ["dlogsend -d soon x", /--delay takes/],
    ["dlog_logger extra", /unexpected argument/],
  ];
  for (const [line, reason] of cases) {
    assertFails(await log.run(line.split(" ")[0], line.split(" ").slice(1)), 2, reason);
  }
});

Deno.test("other failures exit 1 with one line that tells them apart", async () => {
  await using log = new TestLog();
  assertFails(await log.run("dlogutil", ["-d"]), 1, /the daemon is not running .*start dlog_logger/);
  assertFails(await log.run("dlogsend", ["x"]), 1, /1 of 1 entries lost: the daemon is not running/);
  assertFails(await log.run("dlogutil", ["--dumpfile", "missing"]), 1, /missing/);
  await log.startDaemon();
  assertFails(await log.run("dlogutil", ["-d", "-b", "syslog"]), 1, /keeps no syslog buffer/);
  assertFails(
    await log.run("dlogutil", ["-d", "-f", "no/such/folder"]),
    1,
    /cannot open no\/such\/folder: no such file/,
  );
});

Deno.test("dlogsend repeats, pauses and counts", async () => {
  await using log = await TestLog.start();
  assert.match(
    (await log.ok("dlogsend", ["-s", "-c4", "-d", "0.05", "-f", "2", "--", "-x"])).stdout,
    /^4 sent, 0 lost, in /,
  );
  const entries = await log.entries();
  assert.deepEqual(entries.map(({ tag, message }) => `${tag} ${message}`), Array(4).fill("DLOG_SEND -x"));
  assert.ok(Number(entries[2].sent_mono) - Number(entries[1].sent_mono) >= 0.05);
});

Deno.test("--check-config shows each value's source, and a bad value fails it but stops no writer", async () => {
  await using log = await TestLog.start({ colour: "red" });
  assert.match(log.daemon.stderr, /dlog.conf:\d+: unknown key 'colour'/);
  Deno.mkdirSync(`${log.configPath}.d`);
  Deno.writeTextFileSync(`${log.configPath}.d/10.conf`, "\nmain_size=4M");
  const { stdout } = await log.ok("dlog_logger", ["--check-config"]);
  assert.match(stdout, /^main_size=4M +\(.*dlog.conf.d\/10.conf:2\)$/m);
  assert.match(stdout, /^radio_size=1048576 +\(default\)$/m);
  log.configure({ colour: undefined });
  Deno.writeTextFileSync(`${log.configPath}.d/20.conf`, "main_size=big");
  assertFails(
    await log.run("dlog_logger", ["--check-config"]),
    1,
    /20.conf:1: bad value 'big' for main_size/,
  );
  assert.equal((await log.ok("dlogsend", ["still works"])).stderr, "");
  assert.deepEqual(await log.messages(), ["still works"]);
});

Deno.test("dlogsend's dotnet_api and native_api lead to apps, each behind its own switch", async () => {
  await using log = await TestLog.start({ enable_native_api: "0" });
  for (const api of ["dotnet_api", "native_api"]) await log.ok("dlogsend", ["-b", api, api]);
  assert.deepEqual((await log.entries()).map(({ buffer, message }) => [buffer, message]), [[
    "apps",
    "dotnet_api",
  ]]);
});
