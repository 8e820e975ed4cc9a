import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import { puppet } from "../support/puppet.ts";
import { type Settings, TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const HOUR_MS = 3_600_000;
const EACH_BUFFER = `["main", "radio", "system", "apps"].map((buffer) => log("t", 1, 4, buffer))`;

/** What a new program answers under these settings. */
async function answer(log: TestLog, settings: Settings, code: string) {
  log.configure(settings);
  const program = puppet(log);
  const result = await program.ask(code);
  await program.end();
  log.configure(Object.fromEntries(Object.keys(settings).map((key) => [key, undefined])));
  return result;
}

Deno.test("buffer switches, plog and debugmode drop entries without a notice", async () => {
  await using log = await TestLog.start();
  assert.deepEqual(await answer(log, { enable_radio: 0, enable_apps: 0 }, EACH_BUFFER), [1, 0, 1, 0]);
  assert.deepEqual(await answer(log, { plog: 0 }, EACH_BUFFER), [0, 0, 0, 1]);
  assert.deepEqual(await answer(log, { plog: 0, enable_system: 1 }, EACH_BUFFER), [0, 0, 1, 1]);
  assert.deepEqual(await answer(log, { debugmode: 0 }, `[2, 3, 4, 7].map((p) => log("t", 1, p))`), [
    0,
    0,
    1,
    1,
  ]);
  assert.deepEqual((await log.entries("-b", "all")).map(({ tag }) => tag), Array(7).fill("t"));
});

Deno.test("rules are looked up by tag and priority, tag, priority, then neither", async () => {
  await using log = await TestLog.start();
  const rules = {
    "limiter|A|E": "allow",
    "limiter|A|*": "deny",
    "limiter|*|W": "allow",
    "limiter|*|*": "deny",
  };
  const probe = `[log("A", 1, 6), log("A", 1, 5), log("B", 1, 5), log("B", 1, 6), log("B", 1, 6, "apps")]`;
  assert.deepEqual(await answer(log, rules, probe), [1, 0, 1, 0, 0]);
  assert.deepEqual(await answer(log, { ...rules, limiter_apply_to_all_buffers: 0 }, probe), [1, 0, 1, 0, 1]);
  assert.deepEqual(await answer(log, { ...rules, limiter: 0 }, probe), [1, 1, 1, 1, 1]);
  assert.deepEqual((await log.entries()).filter(({ tag }) => tag === "DLOG"), []);
});

Deno.test("a call that is filtered out builds no message, and asking uses up nothing", async () => {
  await using log = await TestLog.start({ "limiter|no|*": "deny", "limiter|two|*": 2, enable_radio: 0 });
  const code = `let built = 0;
    const lazy = () => String(++built);
    const value = { toJSON: lazy };
    [dlog.print(4, "no", lazy), dlog.print(4, "no", "%j", value), dlog.printTo("radio", 4, "t", lazy), built,
      dlog.isLoggable(4, "no"), dlog.isLoggable(4, "t", "radio"), [1, 2, 3].every(() => dlog.isLoggable(4, "two")),
      log("two", 2), dlog.isLoggable(4, "two"), dlog.print(4, "two", lazy), built]`;
  assert.deepEqual(await answer(log, {}, code), [0, 0, 0, 0, false, false, true, 2, false, 0, 0]);
});

Deno.test("a limit gives one notice when it is reached and one with the count at exit, in each buffer", async () => {
  await using log = await TestLog.start({ "limiter|chatty|*": 10, "limiter|DLOG|*": "deny" });
  const program = puppet(log);
  assert.deepEqual(await program.ask(`[log("chatty", 5000), log("chatty", 7, 4, "apps")]`), [10, 0]);
  await program.end();
  const limit = "the limit of 10 per minute for chatty:*";
  for (const [buffer, stored, lost] of [["main", 10, 4990], ["apps", 0, 7]] as const) {
    assert.deepEqual((await log.messages("-b", buffer)).slice(stored), [
      `entries may be lost: pid ${program.pid} has reached ${limit}`,
      `${lost} entries lost: pid ${program.pid} was over ${limit}`,
    ]);
  }
});

Deno.test("the count survives a limited program that is killed", async () => {
  await using log = await TestLog.start({ "limiter|*|*": 3 });
  const program = puppet(log);
  await program.ask(`log("t", 1000)`);
  await program.process.stop("SIGKILL");
  await until("the count", async () => totalLost(await log.entries()) > 0);
  assert.equal(
    (await log.messages()).at(-1),
    `997 entries lost: pid ${program.pid} dropped them because they were over a limit`,
  );
});

Deno.test("a restart of the daemon neither repeats nor forgets a part of the count", async () => {
  await using log = await TestLog.start({ "limiter|*|*": 3 });
  const program = puppet(log);
  await program.ask(`log("t", 100)`);
  await log.restartDaemon();
  await program.ask(`log("t", 50)`);
  await program.end();
  await until("the count", async () => totalLost(await log.entries()) >= 147);
  assert.equal(totalLost(await log.entries()), 147);
});

Deno.test("a limited program is not kept alive, and dlogsend obeys limits too", async () => {
  await using log = await TestLog.start({
    "limiter|*|*": 3,
    deduplicate_method: "all_identical_logs",
    deduplicate_interval_ms: HOUR_MS,
  });
  const program = await log.program(
    `for (let i = 0; i < 9000; i++) dlog.print(4, "t", i < 5 ? "same" : "n" + i);`,
  ).finished();
  assert.equal(program.code, 0, program.stderr);
  assert.equal(totalLost(await log.entries("-b", "apps")), 8997);
  await log.ok("dlogsend", [], { input: "1\n2\n3\n4\n5\n" });
  assert.deepEqual((await log.entries("-b", "main")).map(({ lost, message }) => lost ?? message), [
    "1",
    "2",
    "3",
    0,
    2,
  ]);
});

Deno.test("a worker obeys the rules, and its count arrives although it never reports", async () => {
  await using log = await TestLog.start({ "limiter|*|*": 3 });
  const source = `import { print } from "file://${ROOT}/src/libdlog/mod.ts";
    for (let i = 0; i < 5000; i++) print(4, "t", "x");
    close();`;
  const url = `data:text/javascript,${encodeURIComponent(source)}`;
  const program = log.program(`new Worker(${JSON.stringify(url)}, { type: "module" });`, {
    permissions: ["-A"],
  });
  assert.equal((await program.finished()).code, 0, program.stderr);
  await until("the count", async () => totalLost(await log.entries()) > 0);
  assert.equal(totalLost(await log.entries()), 4997);
});

for (
  const [method, kept] of [[undefined, "ABBBABBBAAACC"], ["only_identical_neighbours", "ABABAC"], [
    "all_identical_logs",
    "ABC",
  ]]
) {
  Deno.test(`deduplicate_method=${method ?? "off"} keeps ${kept} of ABBBABBBAAACC, and counts the rest`, async () => {
    await using log = await TestLog.start({ deduplicate_method: method, deduplicate_interval_ms: HOUR_MS });
    await log.ok("dlogsend", [], { input: [..."ABBBABBBAAACC"].join("\n") });
    const entries = await log.entries();
    assert.equal(
      entries.filter(({ lost }) => lost === undefined).map(({ message }) => message).join(""),
      kept,
    );
    assert.equal(totalLost(entries), 13 - kept!.length);
  });
}

Deno.test("entries that differ in buffer, priority or tag are no repeats, and repeats use up no limit", async () => {
  await using log = await TestLog.start();
  const settings = {
    deduplicate_method: "all_identical_logs",
    deduplicate_interval_ms: HOUR_MS,
    "limiter|*|*": 5,
  };
  const code =
    `[log("a"), log("a"), log("a"), log("b"), log("a", 1, 5), log("a", 1, 4, "apps"), log("c"), log("d")]`;
  assert.deepEqual(await answer(log, settings, code), [1, 0, 0, 1, 1, 1, 1, 0]);
});

Deno.test("the table of repeats is bounded, and forgetting an entry reports its count", async () => {
  await using log = await TestLog.start({
    deduplicate_method: "all_identical_logs",
    deduplicate_interval_ms: HOUR_MS,
  });
  const program = puppet(log);
  assert.deepEqual(await program.ask(`[log("a"), log("a"), log("b", 1023), log("a"), log("c"), log("a")]`), [
    1,
    0,
    1023,
    0,
    1,
    1,
  ]);
  assert.equal(totalLost(await log.entries()), 2);
});

// systemd-stable 6: a rate limit dropped entries with no notice.
Deno.test("a count with its source comes although the writer has gone quiet, whether or not it yields", async () => {
  await using log = await TestLog.start({
    deduplicate_method: "all_identical_logs",
    deduplicate_interval_ms: 1000,
  });
  const flood = `while (dlog.print(4, "t", "x") > 0);`;
  const blocked = puppet(log);
  await blocked.ask(flood);
  const idle = log.program(`${flood} setInterval(() => {}, 1e6);`);
  const notices = await until("both counts", async () => {
    const found = (await log.entries()).filter(({ lost }) => lost !== undefined);
    return found.length === 2 && found;
  });
  assert.deepEqual(
    notices.map(({ pid, lost }) => [pid, lost]).sort(),
    [[blocked.pid, 1], [idle.pid, 1]].sort(),
  );
  assert.ok(await blocked.ask(`dlog.print(4, "t", "x")`) > 0, "the interval has ended");
  await blocked.end();
  assert.equal(totalLost(await log.entries()), 2);
});

Deno.test("on the zero-copy backend, static and dynamic rules and folding work without a daemon", async () => {
  await using log = new TestLog({
    backend: "zero-copy",
    zero_copy_size: "1M",
    "limiter|few|*": 2,
    deduplicate_method: "only_identical_neighbours",
    deduplicate_interval_ms: HOUR_MS,
  });
  await log.ok("dlogctl", ["-t", "no", "-s", "deny"]);
  assert.deepEqual(await answer(log, {}, `[log("no"), log("few", 9), log("same"), log("same")]`), [
    0,
    2,
    1,
    0,
  ]);
  assert.deepEqual((await log.entries()).map(({ lost, tag }) => lost ?? tag), [
    "few",
    "few",
    0,
    "same",
    1,
    7,
  ]);
});
