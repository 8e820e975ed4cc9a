import { assert } from "../../support/assert.ts";
import { C_BUILD, cCommand, cLibraries, needsC, runC } from "../../support/c_build.ts";
import { needsProgram, testIf } from "../../support/needs.ts";
import { which } from "../../support/paths.ts";
import type { TestLog } from "../../support/test_log.ts";
import { until } from "../../support/until.ts";
import { QUEUE, ROUTES } from "../../support/writers.ts";

/** With a rule, every call goes through the limiter too. */
const SETTINGS = { "limiter|denied|*": "deny", apps_size: "16M", zero_copy_size: "32M" };

/** For each tag, how many entries each thread sent. Those of a thread must be numbered from 0, with none missing. */
async function runs(log: TestLog) {
  const bySender = Map.groupBy(
    await log.entries("-b", "apps"),
    ({ tag, pid, tid }) => `${tag} ${pid} ${tid}`,
  );
  const counts: Record<string, number[]> = {};
  for (const [sender, entries] of bySender) {
    const wrong = entries.findIndex(({ message }, index) => message !== String(index));
    assert.equal(wrong, -1, `${sender}: entry ${wrong} is '${entries[wrong]?.message}'`);
    (counts[entries[0].tag] ??= []).push(entries.length);
  }
  return counts;
}

for (const route of ROUTES) {
  const test = (name: string, fn: (log: TestLog) => Promise<void>) =>
    testIf([...needsC, ...route.needs], `${route.name}: ${name}`, async () => {
      await using log = await route.open(SETTINGS);
      await fn(log);
    });

  test("threads, and children forked among them, each log as themselves", async (log) => {
    await runC(log, "safety", ["forks"]);
    assert.deepEqual(await runs(log), {
      thread: Array(8).fill(1000),
      parent: [10],
      child: Array(10).fill(100),
    });
  });

  test("a thread that is cancelled leaves the library usable", async (log) => {
    await runC(log, "safety", ["cancellation"]);
    assert.deepEqual(await log.messages("*:S", "last"), ["0"]);
  });

  test("a signal handler logs in the middle of a call, and neither entry is harmed", async (log) => {
    const { stdout } = await runC(log, "safety", ["signals"]);
    assert.deepEqual(await runs(log), {
      ...Number(stdout) > 0 && { main: [Number(stdout)] },
      handler: [300],
    });
  });

  test("a program that closes every descriptor loses nothing, and its own files stay its own", async (log) => {
    await runC(log, "safety", ["closing"]);
    assert.deepEqual(await runs(log), { main: [4000] });
  });

  // The pipe of a daemon from before queues has nothing to tell it by.
  if (route.name === "pipe") continue;
  test("dlog_is_log_fd knows the library's descriptors", async (log) => {
    assert.equal(Number((await runC(log, "safety", ["sparing"])).stdout), route === QUEUE ? 2 : 1);
    assert.deepEqual(await runs(log), { first: [1], main: [4000] });
  });
}

testIf(needsC, "dlclose, a crash in an argument, and closed standard descriptors lose nothing", async () => {
  await using log = await QUEUE.open();
  await runC(log, "plugin", [`${await cLibraries()}/lib/libdlog.so.0`]);
  await runC(log, "safety", ["crash"]);
  await runC(log, "safety", ["without_stdio"]);
  assert.deepEqual(await runs(log), { plugin: [100], before: [1], crash: [1], main: [1] });
});

testIf(needsC, "a call keeps errno and every signal as they were, with a daemon or without", async () => {
  await using log = await QUEUE.open({ enable_native_api: 0 });
  await runC(log, "safety", ["manners"], { env: { ASAN_OPTIONS: "check_printf=0" } });
  assert.deepEqual((await log.entries()).map(({ tag, message }) => [tag, message]), [
    ["", "Invalid cross-device link"],
    ["long", "Invalid cross-device link".padStart(5000)],
    ["bad", "[the message could not be built: %ls]"],
    ["dotnet", "a.cs: Main(7) > text"],
  ]);
  await log.daemon.stop();
  await runC(log, "safety", ["manners"], { env: { ASAN_OPTIONS: "check_printf=0" } });
});

if (C_BUILD === "plain") {
  testIf(
    [...needsC, needsProgram("strace")],
    "entries go into a queue with no system call for each",
    async () => {
      await using log = await QUEUE.open();
      // Some machines have to ask the kernel for the time.
      const trace = ["-e", "trace=!clock_gettime,time", ...await cCommand("safety"), "flood"];
      const calls = (await log.ok(which("strace")!, trace)).stderr.split("\n");
      assert.ok(calls.length < 500, `${calls.length} system calls`);
      await until("the entries", async () => (await runs(log)).main?.[0] === 2000);
      assert.equal((await log.entries("--name", "safety")).length, 2000);
    },
  );
}
