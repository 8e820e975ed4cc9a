import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import type { Process } from "../support/process.ts";
import { TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

/** For each line "COUNT BYTES" on stdin, logs that many entries and prints how many succeeded, and the last result. */
const OBEDIENT = `
  const buffer = new Uint8Array(64);
  for (let length; length = Deno.stdin.readSync(buffer);) {
    const [count, bytes] = new TextDecoder().decode(buffer.subarray(0, length)).split(" ").map(Number);
    const results = Array.from({ length: count }, () => dlog.print(4, "t", "x".repeat(bytes)));
    console.log(JSON.stringify([results.filter((result) => result > 0).length, results.at(-1)]));
  }`;

async function order(
  program: Process,
  count: number,
  bytes = 10,
): Promise<[delivered: number, last: number]> {
  const answered = program.lines.length;
  await program.write(`${count} ${bytes}\n`);
  return JSON.parse(await until(() => `an answer: ${program.stderr}`, () => program.lines[answered]));
}

Deno.test("print, printTo and loggers write what they are given, and lazily", async () => {
  await using log = await TestLog.start();
  const program = await log.program(`
    const { Priority } = dlog;
    const net = dlog.createLogger("net", { buffer: "radio" });
    const results = [dlog.print(Priority.INFO, "a", "100%d"), dlog.printTo("system", Priority.ERROR, "b", "%s=%04x", "id", 255)];
    for (const method of ["verbose", "debug", "info", "warn", "error", "fatal"]) net[method](() => method);
    dlog.setMinimumPriority(Priority.WARN);
    results.push(net.info(() => Deno.exit(9)), net.isLoggable(Priority.INFO), dlog.isLoggable(Priority.WARN, "a"));
    console.log(JSON.stringify(results));`).finished();
  const [first, second, ...rest] = JSON.parse(program.stdout);
  assert.ok(first > 0 && second > 0);
  assert.deepEqual(rest, [0, false, true]);
  assert.deepEqual(
    (await log.entries("-b", "all")).map((entry) =>
      `${entry.buffer} ${entry.priority}/${entry.tag} ${entry.message}`
    ),
    [
      "apps I/a 100%d",
      "system E/b id=00ff",
      ...["verbose", "debug", "info", "warn", "error", "fatal"].map((name) =>
        `radio ${name[0].toUpperCase()}/net ${name}`
      ),
    ],
  );
});

Deno.test("a call never throws: not on bad arguments, a throwing message or a missing permission", async () => {
  await using log = await TestLog.start();
  const program = await log.program(`
    console.log(dlog.print(99, "t", "x"), dlog.printTo("kmsg", 4, "t", "x"), dlog.print(4, null, "x"));
    dlog.print(4, "t", () => { throw new Error("oops"); });
    dlog.print(4, "t", { not: "text" });`).finished();
  assert.equal(program.stdout, "-22 -22 -22\n");
  assert.deepEqual(await log.messages(), ["[the message could not be built: oops]", '{ not: "text" }']);
  assert.equal(
    (await log.program(`console.log(dlog.print(4, "t", "x"))`, { permissions: [] }).finished()).stdout,
    "-1\n",
  );
});

Deno.test("workers log with their own thread ids, and their long messages do not mix", async () => {
  await using log = await TestLog.start();
  Deno.writeTextFileSync(
    `${log.dir}/worker.js`,
    `import { print } from "${ROOT}/src/libdlog/mod.ts";
    for (let count = 0; count < 20; count++) print(4, self.name, self.name.repeat(30000));
    close();`,
  );
  const source =
    `for (const name of "ab") new Worker(import.meta.resolve("./worker.js"), { type: "module", name });`;
  const { pid } = await log.program(source, { permissions: ["-A"] }).finished();
  const entries = await log.entries();
  assert.equal(entries.length, 40);
  assert.ok(
    entries.every((entry) =>
      entry.message === entry.tag.repeat(30000) && entry.pid === pid && entry.tid !== pid
    ),
  );
  assert.equal(new Set(entries.map(({ tid }) => tid)).size, 2);
});

Deno.test("a burst survives its writer's kill -9", async () => {
  await using log = await TestLog.start();
  const source =
    `for (let count = 0; count < 5000; count++) dlog.print(4, "t", String(count)); Deno.kill(Deno.pid, "SIGKILL");`;
  assert.equal((await log.program(source, { permissions: ["-A"] }).finished()).status?.signal, "SIGKILL");
  assert.equal((await log.entries()).length, 5000);
});

Deno.test("a program goes on without a daemon, reconnects after each restart, and reports what it dropped once", async () => {
  await using log = new TestLog();
  const program = log.program(OBEDIENT);
  assert.deepEqual(await order(program, 3), [0, -107]);
  await log.startDaemon();
  assert.equal((await order(program, 1))[0], 1);
  await log.restartDaemon();
  assert.equal((await order(program, 1))[0], 1);
  await log.daemon.stop();
  // The first is in the queue before the program can know, and waits there.
  assert.deepEqual(await order(program, 3), [1, -107]);
  await log.startDaemon();
  await program.closeStdin();
  await program.finished();
  await until("the notice sent at exit", async () => totalLost(await log.entries()) >= 5);
  assert.deepEqual((await log.entries("-u", "0")).map(({ lost }) => lost), [
    undefined,
    3,
    undefined,
    undefined,
    2,
  ]);
});

for (
  const [situation, bytes] of [["short entries", 300], [
    "entries longer than an atomic write",
    50_000,
  ]] as const
) {
  Deno.test(`with the daemon stopped, ${situation} are stored or counted, though the writer stays quiet`, async () => {
    await using log = await TestLog.start({ write_timeout_ms: 100 });
    const program = log.program(OBEDIENT);
    await until("a connection", async () => (await order(program, 1))[0] === 1);
    await log.entries();
    await log.ok("dlogutil", ["-c"]);
    await log.daemon.pause();
    // Were every call to wait for its timeout, these would outlast the test's patience.
    const [delivered, last] = await order(program, 3000, bytes);
    assert.ok(delivered > 0 && delivered < 3000);
    assert.equal(last, -11);
    log.daemon.signal("SIGCONT");
    await until("the notice", async () => totalLost(await log.entries()) >= 3000 - delivered);
    const entries = await log.entries();
    assert.deepEqual([entries.filter(({ tag }) => tag === "t").length, totalLost(entries)], [
      delivered,
      3000 - delivered,
    ]);
  });
}

Deno.test("entries dropped before a stopped daemon ever looked are counted, though the writer was killed", async () => {
  await using log = await TestLog.start({ write_timeout_ms: 20 });
  await log.daemon.pause();
  const program = log.program(OBEDIENT);
  assert.deepEqual(await order(program, 17, 50_000), [10, -11]);
  await program.stop("SIGKILL");
  log.daemon.signal("SIGCONT");
  assert.deepEqual((await log.entries("-u", "0")).slice(10).map(({ lost, pid }) => [lost, pid]), [[
    7,
    program.pid,
  ]]);
});
