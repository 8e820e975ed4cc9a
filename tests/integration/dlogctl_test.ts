import { assert } from "../support/assert.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { ROOT, which } from "../support/paths.ts";
import { NOBODY } from "../support/process.ts";
import { ONE_SECOND_LATER, puppet } from "../support/puppet.ts";
import { TestLog, totalLost } from "../support/test_log.ts";

const STATUS = [
  "",
  "Logging buffer status:",
  "* main: ENABLED",
  "* radio: ENABLED",
  "* system: ENABLED",
  "* apps: ENABLED",
];

const ctl = async (log: TestLog, ...args: string[]) => (await log.ok("dlogctl", args)).lines;
const rulesOf = async (log: TestLog, ...args: string[]) => {
  const lines = await ctl(log, "-g", ...args);
  return lines.slice(0, lines.indexOf(""));
};
const rulesPath = (log: TestLog) => `${log.runtimeDir}/filters.d/rules.conf`;

Deno.test("-t NOISY -s deny silences a running program within a second, and -c undoes it", async () => {
  await using log = await TestLog.start();
  const program = puppet(log);
  const probe = `${ONE_SECOND_LATER} [log("NOISY", 3), log("calm")]`;
  assert.deepEqual(await program.ask(`[log("NOISY", 3), log("calm")]`), [3, 1]);
  await ctl(log, "-t", "NOISY", "-s", "deny");
  assert.deepEqual(await program.ask(probe), [0, 1]);
  await ctl(log, "-t", "NOISY", "-c");
  assert.deepEqual(await program.ask(probe), [3, 1]);
  assert.equal((await log.entries()).length, 9);
});

Deno.test("a thread that has logged in a burst still notices a rule, though the folder was made anew", async () => {
  await using log = await TestLog.start();
  await ctl(log, "-t", "a", "-s", "deny");
  const program = puppet(log);
  // The first call after the burst reads no clock: only the alarm can tell it that time has passed.
  assert.equal(await program.ask(`log("a", 20000)`), 0);
  Deno.removeSync(`${log.runtimeDir}/filters.d`, { recursive: true });
  await ctl(log, "-t", "b", "-s", "deny");
  assert.deepEqual(await program.ask(`${ONE_SECOND_LATER} [log("a"), log("b")]`), [1, 0]);
  await program.end();
});

testIf([needsProgram("strace")], "looking for new rules takes no system call per entry", async () => {
  await using log = new TestLog();
  await ctl(log, "-s", "deny");
  const script = `${log.dir}/calls.js`;
  Deno.writeTextFileSync(
    script,
    `import { print } from "${ROOT}/src/libdlog/mod.ts";
    let passed = 0;
    for (let i = 0; i < 1e6; i++) passed += print(4, "t", "x");
    console.log(String(passed));`,
  );
  const deno = [Deno.execPath(), "run", "--quiet", "--no-config", "--allow-ffi", script];
  assert.equal((await log.ok(which("strace")!, ["-o", `${log.dir}/trace`, ...deno])).stdout, "0\n");
  const calls = Deno.readTextFileSync(`${log.dir}/trace`).split("\n");
  assert.ok(calls.some((call) => call.includes("rules.conf")));
  assert.ok(calls.length < 50_000, `${calls.length} system calls`);
});

Deno.test("a rule for a pid limits that process alone, and clearing it brings the count", async () => {
  await using log = await TestLog.start();
  const [limited, other] = [puppet(log), puppet(log)];
  await ctl(log, "--pid", `${limited.pid}`, "-s", "5");
  assert.deepEqual([await limited.ask(`log("a", 4) + log("b", 16)`), await other.ask(`log("a", 20)`)], [
    5,
    20,
  ]);
  await ctl(log, "-t", "unrelated", "-s", "deny");
  assert.equal(await limited.ask(`${ONE_SECOND_LATER} log("a")`), 0);
  await ctl(log, "--pid", `${limited.pid}`, "-c");
  assert.equal(await limited.ask(`${ONE_SECOND_LATER} log("a", 9)`), 9);
  assert.equal(totalLost(await log.entries()), 16);
});

Deno.test("buffers are switched off and on in a running program", async () => {
  await using log = await TestLog.start({ plog: 0 });
  const program = puppet(log);
  const probe = `["main", "radio", "system", "apps"].map((buffer) => log("t", 1, 4, buffer))`;
  assert.deepEqual(await program.ask(probe), [0, 0, 0, 1]);
  await ctl(log, "-b", "main", "-b", "radio", "--enable");
  await ctl(log, "-b", "apps", "--disable");
  assert.deepEqual(await program.ask(ONE_SECOND_LATER + probe), [1, 1, 0, 0]);
  await ctl(log, "-b", "system", "--disable-stdout");
  assert.deepEqual((await ctl(log, "-g", "-b", "main,system")).slice(2), [
    "Logging buffer status:",
    "* main: ENABLED",
    "* system: DISABLED",
    "",
    "Stdout redirection status:",
    "* main: ENABLED",
    "* system: DISABLED",
  ]);
  await ctl(log, "-b", "all", "-c");
  assert.deepEqual(await program.ask(ONE_SECOND_LATER + probe), [0, 0, 0, 1]);
});

Deno.test("get lists static and dynamic rules, a dynamic one hides a static one, and clear removes them all", async () => {
  await using log = await TestLog.start({ "limiter|FOO|*": "deny" });
  const initial = ["Unlimited for *:* (static)", "Denied for FOO:* (static)"];
  assert.deepEqual(await ctl(log, "-g"), [...initial, ...STATUS]);
  await ctl(log, "-t", "FOO", "-s", "ALLOW");
  await ctl(log, "--priority=debug", "--set=7");
  assert.deepEqual(await rulesOf(log), [
    initial[0],
    "Denied for FOO:* (static, hidden by a dynamic rule)",
    "Unlimited for FOO:* (dynamic)",
    "7 per minute for *:D (dynamic)",
  ]);
  assert.deepEqual(await rulesOf(log, "-t", "BAR", "-p", "D"), [
    "7 per minute for BAR:D (dynamic, from *:D)",
  ]);
  await log.ok("dlogsend", ["-t", "FOO", "heard"]);
  await ctl(log, "-c");
  await log.ok("dlogsend", ["-t", "FOO", "denied"]);
  assert.deepEqual([await rulesOf(log), await log.messages()], [initial, ["heard"]]);
});

Deno.test("dynamic rules work under limiter=0, which turns off only the static ones", async () => {
  await using log = await TestLog.start({ limiter: 0, "limiter|a|*": "deny" });
  await ctl(log, "-t", "b", "-s", "deny");
  assert.deepEqual(await puppet(log).ask(`[log("a"), log("b")]`), [1, 0]);
  assert.ok((await rulesOf(log)).includes("Denied for a:* (static, off: limiter=0)"));
});

Deno.test("any tag can be denied, and stays text when it is listed", async () => {
  await using log = await TestLog.start();
  const tags = ["", " a=b|c ", "x\nenable_main=0", "\x1b[2J", "pid", "žluť\\x41"];
  for (const tag of tags) await ctl(log, "-t", tag, "-s", "deny");
  assert.deepEqual(await puppet(log).ask(`${JSON.stringify([...tags, "a=b|c"])}.map((tag) => log(tag))`), [
    0,
    0,
    0,
    0,
    0,
    0,
    1,
  ]);
  assert.ok((await rulesOf(log)).includes("Denied for \\x1B[2J:* (dynamic)"));
});

Deno.test("many dlogctl at once lose no change", async () => {
  await using log = new TestLog();
  const tags = Array.from({ length: 12 }, (_, index) => `tag${index}`);
  await Promise.all(tags.map((tag) => ctl(log, "-t", tag, "-s", "deny")));
  assert.deepEqual(
    (await rulesOf(log)).slice(1).sort(),
    tags.map((tag) => `Denied for ${tag}:* (dynamic)`).sort(),
  );
});

Deno.test("a damaged file leaves the last good rules in force, in running and in new programs", async () => {
  await using log = await TestLog.start();
  await ctl(log, "-t", "a", "-s", "deny");
  const good = Deno.readTextFileSync(rulesPath(log));
  const running = puppet(log);
  assert.equal(await running.ask(`log("a", 3000)`), 0);
  for (
    const damaged of [
      "",
      good.slice(0, good.indexOf("limiter")),
      "\x00\xff junk",
      good.replace("deny", "dney"),
    ]
  ) {
    Deno.writeTextFileSync(rulesPath(log), damaged);
    const probe = `[log("a"), log("b")]`;
    assert.deepEqual(await Promise.all([running.ask(ONE_SECOND_LATER + probe), puppet(log).ask(probe)]), [[
      0,
      1,
    ], [0, 1]]);
  }
  const mending = await log.ok("dlogctl", ["-t", "b", "-s", "deny"]);
  assert.match(mending.stderr, /^dlogctl: .*rules.conf:2: bad value 'dney'.*kept as .*rules.conf.damaged\n$/);
  assert.deepEqual((await rulesOf(log)).slice(1), ["Denied for a:* (dynamic)", "Denied for b:* (dynamic)"]);
});

Deno.test("a file of format 1 is read, and lines from a later release are kept", async () => {
  await using log = new TestLog();
  Deno.mkdirSync(`${log.runtimeDir}/filters.d`, { recursive: true, mode: 0o755 });
  const lines = [
    "# Dynamic rules of DLog, format 1.",
    "future=1",
    "limiter|a\\x3Db|W=12",
    "limiter|pid|9=deny",
    "enable_radio=0",
  ];
  Deno.writeTextFileSync(rulesPath(log), [...lines, "# End of rules.", ""].join("\n"), { mode: 0o644 });
  assert.deepEqual((await rulesOf(log)).slice(1), [
    "12 per minute for a=b:W (dynamic)",
    "Denied for pid 9 (dynamic)",
  ]);
  await ctl(log, "-t", "c", "-s", "1");
  assert.equal(
    Deno.readTextFileSync(rulesPath(log)),
    [...lines, "limiter|c|*=1", "# End of rules.", ""].join("\n"),
  );
});

testIf(
  [needsRoot],
  "an ordinary user can read the rules and cannot change them, whatever root's umask",
  async () => {
    await using log = await TestLog.start({ main_write_sock_group: "" });
    await log.ok("/bin/sh", ["-c", `umask 077; exec ${ROOT}/dist/bin/dlogctl -t a -s deny`]);
    const user = { uid: NOBODY, env: { TMPDIR: log.dir, XDG_RUNTIME_DIR: "" } };
    const refused = await log.run("dlogctl", ["-c"], user);
    assert.equal(refused.code, 1);
    assert.match(refused.stderr, /^dlogctl: permission denied for .*; run dlogctl as root\n$/);
    assert.ok((await log.ok("dlogctl", ["-g"], user)).lines.includes("Denied for a:* (dynamic)"));
    for (const tag of ["a", "b"]) await log.ok("dlogsend", ["-t", tag, tag], user);
    assert.deepEqual(await log.messages(), ["b"]);
  },
);

Deno.test("rules that every user could have written are ignored", async () => {
  await using log = await TestLog.start();
  await ctl(log, "-t", "a", "-s", "deny");
  Deno.chmodSync(`${log.runtimeDir}/filters.d`, 0o777);
  assert.equal(await puppet(log).ask(`log("a")`), 1);
  assert.match((await log.run("dlogctl", ["-c"])).stderr, /every user may write there.*chmod o-w/);
});

Deno.test("mistakes get one line that names the cause, and change nothing", async () => {
  await using log = new TestLog();
  const mistakes: [string[], RegExp][] = [
    [[], /say what to do/],
    [["-t", "a"], /--get, --set or --clear/],
    [["-t", "a", "--disable"], /what to do with the rule/],
    [["-s", "10001"], /up to 10000/],
    [["-p", "Q", "-g"], /V D I W E F/],
    [["--pid", "1", "-t", "a", "-g"], /not for both/],
    [["-b", "main", "-s", "deny"], /takes no --buffer/],
    [["-b", "kmsg", "--disable"], /--buffer takes one of/],
    [["--enable", "--disable"], /contradict/],
    [["-s", "deny", "-c"], /contradict/],
    [["-s", "deny", "NOISY"], /unexpected 'NOISY'/],
    [["-t", "x".repeat(256), "-s", "deny"], /255 bytes/],
  ];
  for (const [args, cause] of mistakes) {
    const { code, stderr } = await log.run("dlogctl", args);
    assert.deepEqual([code, cause.test(stderr), stderr.split("\n").length], [2, true, 2], stderr);
  }
  assert.deepEqual(await ctl(log, "-g"), ["Unlimited for *:* (static)", ...STATUS]);
  log.configure({ dynamic_config_path: "" });
  const off = await log.run("dlogctl", ["-s", "deny"]);
  assert.deepEqual([off.code, /turned off; set dynamic_config_path/.test(off.stderr)], [1, true]);
});

Deno.test("a rule for a prefix yields to a longer prefix and to the tag's own, and its tags share its count", async () => {
  await using log = await TestLog.start();
  for (const [tag, limit] of [["Wifi*", "deny"], ["WifiP2p*", "3"], ["WifiHal", "allow"]] as const) {
    await ctl(log, "-t", tag, "-s", limit);
  }
  const program = puppet(log);
  const tags = ["Wifi", "WifiScan", "Wif", "WifiHal", "WifiHal2", "WifiP2pA", "WifiP2pB"];
  assert.deepEqual(await program.ask(`${JSON.stringify(tags)}.map((tag) => log(tag, 2))`), [
    0,
    0,
    2,
    2,
    0,
    2,
    1,
  ]);
  assert.deepEqual(await rulesOf(log, "-t", "WifiScan"), ["Denied for WifiScan:* (dynamic, from Wifi*:*)"]);
  await program.end();
});

Deno.test("a rule that can have no effect gets a warning", async () => {
  await using log = new TestLog();
  const warning = async (...args: string[]) => (await log.run("dlogctl", args)).stderr;
  assert.equal(await warning("-t", "Wifi*", "-s", "deny"), "");
  assert.match(await warning("-t", "*Wifi", "-s", "deny"), /only a \* at the end/);
  assert.match(await warning("-t", "net:W", "-s", "deny"), /give the priority with -p/);
  assert.match(await warning("-t", "a,b", "-s", "deny"), /one tag/);
  assert.match(await warning("--pid", "4194304", "-s", "deny"), /no process has the pid/);
  assert.match(await warning("-t", "other", "-c"), /no dynamic rule for other:\*/);
  await ctl(log, "--disable");
  assert.match(await warning("-t", "net", "-s", "5"), /switched off/);
});
