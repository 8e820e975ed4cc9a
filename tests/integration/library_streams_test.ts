import { Errno } from "../../src/sys/errno.ts";
import { assert } from "../support/assert.ts";
import { BIN } from "../support/paths.ts";
import { NATIVE_PIPE_REQUEST, request } from "../support/raw_client.ts";
import { TestLog } from "../support/test_log.ts";

const ALL = { permissions: ["--allow-all"] };

Deno.test("a connected descriptor takes the console, direct writes and a child's output", async () => {
  await using log = await TestLog.start();
  const program = await log.program(
    `
    const before = dlog.isConnected(1);
    const result = dlog.connectDescriptor(1, "own", { buffer: "system", priority: dlog.Priority.WARN });
    console.log("console");
    Deno.stdout.writeSync(new TextEncoder().encode("direct\\n"));
    new Deno.Command("echo", { args: ["child"], stdout: 1 }).outputSync();
    console.error(JSON.stringify([before, result, dlog.isConnected(1), dlog.isConnected(2), dlog.isConnected(900)]));`,
    ALL,
  ).finished();
  assert.deepEqual([program.stdout, JSON.parse(program.stderr)], ["", [false, 0, true, false, false]]);
  assert.deepEqual(
    (await log.entries()).map((
      { buffer, priority, tag, pid, message },
    ) => [buffer, priority, tag, pid, message]),
    ["console", "direct", "child"].map((message) => ["system", "W", "own", program.pid, message]),
  );
});

Deno.test("a redirected program can tell that it is connected", async () => {
  await using log = await TestLog.start();
  const plain = await log.program("console.log(JSON.stringify([0, 1, 2].map(dlog.isConnected)))").finished();
  assert.equal(plain.stdout, "[false,false,false]\n");
  await log.ok("dlog_redirect_stdout", [
    Deno.execPath(),
    "run",
    "--no-config",
    "-q",
    "--allow-ffi",
    `${log.dir}/program1.js`,
  ]);
  assert.deepEqual(await log.messages(), ["[false,true,true]"]);
});

Deno.test("a failure to connect is an errno, and leaves the descriptor alone", async () => {
  await using log = new TestLog();
  const source = `console.log(JSON.stringify([
    dlog.connectDescriptor(1, "t"), dlog.connectDescriptor(-1, "t"), dlog.connectDescriptor(1.5, "t"), dlog.connectDescriptor(1),
    dlog.connectDescriptor(1, "t", { buffer: "kmsg" }), dlog.connectDescriptor(1, "t", { priority: 99 }), dlog.isConnected(1),
  ]))`;
  const invalid = [-Errno.EBADF, -Errno.EBADF, -Errno.EINVAL, -Errno.EINVAL, -Errno.EINVAL, false];
  assert.deepEqual(JSON.parse((await log.program(source).finished()).stdout), [-Errno.ENOTCONN, ...invalid]);
  assert.deepEqual(JSON.parse((await log.program(source, { permissions: [] }).finished()).stdout), [
    -Errno.EPERM,
    ...invalid,
  ]);
});

Deno.test("one user's streams are capped, and writers of entries never push a stream out", async () => {
  await using log = new TestLog();
  await log.startDaemon({ command: ["/bin/sh", "-c", `ulimit -n 144; exec ${BIN}/dlog_logger`] });
  const program = log.program(`
    let count = 0, result = dlog.connectDescriptor(1, "first");
    while (result === 0) result = dlog.connectDescriptor(300 + count++, "more");
    console.error(count, result);
    await Deno.stdin.read(new Uint8Array(1));
    console.log("still here");`);
  await program.untilOutput("\n", "stderr");
  assert.equal(program.stderr, `6 ${-Errno.EBUSY}\n`);
  using pipes = new DisposableStack();
  for (let count = 0; count < 20; count++) {
    pipes.use(request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST));
  }
  await log.ok("dlogsend", ["entry"]);
  await program.closeStdin();
  await program.finished();
  assert.deepEqual(await log.messages(), ["entry", "still here"]);
});

Deno.test("a request for a stream with a bad priority or too long a tag is refused", async () => {
  await using log = await TestLog.start();
  const socket = `${log.runtimeDir}/main.wr`;
  using badPriority = request(socket, [10, 0x50, 0, 1, 0, 0, 0, 0, 99, 0x61]);
  using longTag = request(socket, [255, 0x50, 0, 1, 0, 0, 9, 1, 4, ...Array(256).fill(0x61)]);
  assert.deepEqual([badPriority.fd, badPriority.answer[4], longTag.fd, longTag.answer[4]], [
    -1,
    Errno.EINVAL,
    -1,
    Errno.EINVAL,
  ]);
  using good = request(socket, [10, 0x50, 0, 1, 0, 0, 0, 0, 5, 0x61]);
  good.write(new TextEncoder().encode("line\n"));
  assert.equal((await log.ok("dlogutil", ["-d", "-v", "tag"])).stdout, "W/a       : line\n");
});

Deno.test("each console call is one entry at its own priority, until the console is given back", async () => {
  await using log = await TestLog.start();
  const program = await log.program(`
    const restore = dlog.routeConsole("app", { buffer: "main" });
    console.debug("debug");
    console.log("%s is %d%%", "disk", 9, { a: [1] });
    console.info("two\\nlines");
    console.warn("100%");
    console.error(new RangeError("bad"));
    console.assert(true, "fine");
    console.assert(false, "broken");
    console.group("group");
    console.count();
    console.groupEnd();
    console.table([{ a: 1 }]);
    console.trace("here");
    dlog.setMinimumPriority(dlog.Priority.WARN);
    console.log("%s", { toString: () => Deno.exit(3) });
    restore();
    console.log("back");`).finished();
  assert.deepEqual([program.code, program.stdout, program.stderr], [0, "back\n", ""]);
  const entries = await log.entries("-b", "main", "--tag", "app");
  const expected = [
    /^D debug$/,
    /^I disk is 9% \{ a: \[ 1 \] \}$/,
    /^I two\nlines$/,
    /^W 100%$/,
    /^E RangeError: bad\n +at /,
    /^E Assertion failed: broken$/,
    /^I group$/,
    /^I {3}default: 1$/,
    /^I ┌.*│ 1 │.*┘$/s,
    /^D Trace: here\n +at /,
  ];
  assert.equal(entries.length, expected.length);
  entries.forEach(({ priority, message }, index) => assert.match(`${priority} ${message}`, expected[index]));
});

Deno.test("a routed console prints as before where the log cannot be reached", async () => {
  await using log = new TestLog();
  for (const permissions of [["--allow-ffi"], []]) {
    const source = `dlog.routeConsole("app"); console.log("%d%%", 5); console.warn("careful");`;
    const { stdout, stderr } = await log.program(source, { permissions }).finished();
    assert.deepEqual([stdout, stderr], ["5%\n", "careful\n"]);
  }
});

Deno.test("routeConsole logs an uncaught error or rejection, which still ends the program", async () => {
  await using log = await TestLog.start();
  const failures = [
    'throw new Error("a")',
    'setTimeout(() => { throw new Error("b") })',
    'Promise.reject(new Error("c"))',
  ];
  for (const failure of failures) {
    const { code, stderr } = await log.program(`dlog.routeConsole("app"); ${failure}`).finished();
    assert.deepEqual([code, stderr.includes("Uncaught")], [1, true]);
  }
  await log.program(`dlog.routeConsole("app")(); throw new Error("d")`).finished();
  const entries = await log.entries();
  assert.deepEqual(
    entries.map(({ priority, message }) => priority + /^Uncaught .*Error: (.)\n +at /.exec(message)?.[1]),
    ["Fa", "Fb", "Fc"],
  );
});
