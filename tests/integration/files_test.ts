import { assert } from "../support/assert.ts";
import { entriesOf, FileLog, generations, linesOf, numbered, untilLine } from "../support/kept_files.ts";
import { exists } from "../support/paths.ts";
import { totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const NEVER = { epoll_time_ms: 3_600_000 };

Deno.test("a file has what dlogutil prints for the same command line", async () => {
  const options = "-b main -b system -v threadtime -v usec net:D *:W";
  await using log = new FileLog(options);
  await log.startDaemon();
  await log.ok("dlogsend", ["-t", "net", "-p", "D", "two\nlines \x1b[2J"]);
  await log.send(["hidden"], "-t", "other");
  await log.send(["shown"], "-t", "other", "-p", "W", "-b", "system");
  await log.send(["another buffer"], "-p", "E", "-b", "radio");
  await log.send(["last"], "-t", "net");
  await untilLine(log.file, "last");
  const { lines } = await log.ok("dlogutil", ["-d", ...options.split(" ")]);
  assert.equal(lines.length, 4);
  assert.deepEqual(linesOf(log.file), lines);
  assert.equal(Deno.statSync(log.file).mode! & 0o777, 0o640);
});

Deno.test("output is held back until an E or F entry, or SIGTERM", async () => {
  await using log = new FileLog("-v raw", NEVER);
  await log.startDaemon();
  const expected: string[] = [];
  for (const priority of ["E", "F"]) {
    await log.send(["held"], "-p", "W");
    await log.entries();
    assert.deepEqual(linesOf(log.file), expected);
    await log.send([`urgent ${priority}`], "-p", priority);
    await untilLine(log.file, `urgent ${priority}`);
    expected.push("held", `urgent ${priority}`);
  }
  await log.send(["at the end"]);
  assert.equal((await log.daemon.stop()).code, 0);
  assert.deepEqual(linesOf(log.file), [...expected, "at the end"]);
});

Deno.test("-b bounds how much is held back", async () => {
  await using log = new FileLog("-v raw", NEVER);
  await log.startDaemon({ command: ["dlog_logger", "-b", "100"] });
  await log.send(["a".repeat(60)]);
  await log.entries();
  assert.deepEqual(linesOf(log.file), []);
  await log.send(["b".repeat(60)]);
  await untilLine(log.file, "bbb");
});

Deno.test("-t bounds how long output is held back, and beats epoll_time_ms", async () => {
  await using log = new FileLog("-v raw", NEVER);
  await log.startDaemon({ command: ["dlog_logger", "-t", "1"] });
  await log.send(["soon"]);
  await untilLine(log.file, "soon");
});

Deno.test("each entry is written once, in order, across rotations and restarts", async () => {
  await using log = new FileLog("-v raw -r 8 -n 100");
  const sent: string[] = [];
  for (const round of ["a", "b", "c"]) {
    await log.startDaemon();
    sent.push(...numbered(3000, round));
    await log.send(sent.slice(-3000));
    await log.daemon.stop();
  }
  const paths = generations(log.file);
  assert.deepEqual(paths.flatMap(linesOf), sent);
  assert.ok(paths.length > 10);
  for (const path of paths.slice(0, -1)) {
    const { size } = Deno.statSync(path);
    assert.ok(size >= 8192 && size < 8192 + 30, `${path} has ${size} bytes`);
  }
});

Deno.test("-n bounds the rotated files, and -n 0 keeps none", async () => {
  for (const keep of [0, 2]) {
    await using log = new FileLog(`-v raw -r 1 -n ${keep}`);
    await log.startDaemon();
    const sent = numbered(500);
    await log.send(sent);
    await log.daemon.stop();
    const kept = generations(log.file).flatMap(linesOf);
    assert.equal(generations(log.file).length, keep + 1);
    assert.ok(kept.length > 0 && kept.length < 60 * (keep + 1));
    assert.deepEqual(kept, sent.slice(-kept.length));
  }
});

Deno.test("what was logged before a file was configured is written once", async () => {
  await using log = new FileLog("-v raw");
  await log.startDaemon();
  await log.send(["before"]);
  log.configure({ dlog_logger_conf_late: `dlogutil -v raw -f ${log.dir}/late` });
  await log.restartDaemon();
  await log.send(["after"]);
  await log.restartDaemon();
  await log.daemon.stop();
  assert.deepEqual(linesOf(`${log.dir}/late`), ["before", "after"]);
});

Deno.test("after kill -9, what was held back is written, merged in time order", async () => {
  await using log = new FileLog("-v raw -b all", NEVER);
  await log.startDaemon();
  const buffers = ["system", "main", "radio", "main", "system"];
  for (const buffer of buffers) await log.send([buffer], "-b", buffer);
  await log.daemon.stop("SIGKILL");
  assert.deepEqual(linesOf(log.file), []);
  await log.startDaemon();
  await log.daemon.stop();
  assert.deepEqual(linesOf(log.file).filter((line) => !line.includes("may be lost")), buffers);
});

Deno.test("after kill -9 in the middle of writing, no entry is missing", async () => {
  await using log = new FileLog("-v raw -r 16 -n 1000");
  const sent: string[] = [];
  for (const round of ["a", "b", "c"]) {
    await log.startDaemon();
    sent.push(...numbered(10_000, round));
    await log.send(sent.slice(-10_000));
    await log.daemon.stop("SIGKILL");
  }
  await log.startDaemon();
  await log.daemon.stop();
  // A kill can leave a gap in the rotated files' numbers.
  const written = new Set(
    [...Deno.readDirSync(`${log.dir}/disk`)].flatMap(({ name }) => linesOf(`${log.dir}/disk/${name}`)),
  );
  assert.deepEqual(sent.filter((message) => !written.has(message)), []);
});

Deno.test("a held entry is written before hidden ones push it out of the ring", async () => {
  await using log = new FileLog("-v json *:W", { ...NEVER, main_size: "64K" });
  await log.startDaemon();
  await log.send(["precious"], "-p", "W");
  while ((await log.messages("*:W")).length > 0) await log.send(numbered(1500));
  await untilLine(log.file, "precious");
  await log.restartDaemon("SIGKILL");
  await log.daemon.stop();
  assert.equal(totalLost(entriesOf(log.file)), 0);
});

Deno.test("a flood of many times the ring's size reaches the file whole", async () => {
  await using log = new FileLog("-v threadtime -r 4096 -n 20");
  await log.startDaemon();
  const sent = numbered(300_000);
  await log.send(sent);
  await log.daemon.stop();
  const written = generations(log.file).flatMap(linesOf).map((line) => line.slice(line.indexOf("): ") + 3));
  assert.equal(written.find((message, index) => message !== sent[index]), undefined);
  assert.equal(written.length, sent.length);
});

Deno.test("clearing a buffer takes nothing from the file", async () => {
  await using log = new FileLog("-v raw", NEVER);
  await log.startDaemon();
  await log.send(["before"]);
  await log.ok("dlogutil", ["-c"]);
  await untilLine(log.file, "before");
  await log.send(["after"]);
  await log.daemon.stop();
  assert.deepEqual(linesOf(log.file), ["before", "after"]);
});

Deno.test("a torn last line does not merge with the next", async () => {
  await using log = new FileLog("-v raw");
  Deno.mkdirSync(`${log.dir}/disk`);
  Deno.writeTextFileSync(log.file, "whole\ntor");
  await log.startDaemon();
  await log.send(["next"]);
  await log.daemon.stop();
  assert.deepEqual(linesOf(log.file), ["whole", "tor", "next"]);
});

Deno.test("a file that is deleted with its folder is made again", async () => {
  await using log = new FileLog("-v raw", { epoll_time_ms: 0 });
  await log.startDaemon();
  await log.send(["old"]);
  await untilLine(log.file, "old");
  Deno.removeSync(`${log.dir}/disk`, { recursive: true });
  await log.send(["new"]);
  await untilLine(log.file, "new");
  assert.deepEqual(linesOf(log.file), ["new"]);
});

Deno.test("a Tizen 3 line loads, and its binary file is rotated away, not appended to", async () => {
  await using log = new FileLog("-b system -r 5120 -n 1 *:I");
  const raw = new Uint8Array([0x78, 0x56, 0x34, 0x12, 1, 0, 0, 0]);
  Deno.mkdirSync(`${log.dir}/disk`);
  Deno.writeFileSync(log.file, raw);
  await log.startDaemon();
  await log.send(["text"], "-b", "system");
  await log.daemon.stop();
  assert.deepEqual(Deno.readFileSync(`${log.file}.1`), raw);
  assert.match(Deno.readTextFileSync(log.file), /^I\/DLOG_SEND\( *\d+\): text\n$/);
});

Deno.test("a line for a buffer that is off is a warning, and the other files are kept", async () => {
  await using log = new FileLog("-v raw");
  log.configure({ dlog_logger_conf_kernel: `dlogutil -b kmsg -f ${log.dir}/kernel` });
  await log.startDaemon();
  await until("the file", () => exists(log.file));
  assert.match(
    (await log.daemon.stop()).stderr,
    /^dlog_logger: dlog_logger_conf_kernel: .* from kmsg, .*\n$/,
  );
  assert.ok(!exists(`${log.dir}/kernel`));
});

Deno.test("a bad line fails --check-config with its file, line and reason", async () => {
  await using log = new FileLog("-v fancy");
  const { code, stderr } = await log.run("dlog_logger", ["--check-config"]);
  assert.equal(code, 1);
  assert.match(
    stderr,
    /^dlog_logger: \S+dlog\.conf:\d+: .* for dlog_logger_conf_test: -v takes one of .*\n$/,
  );
});

Deno.test("a damaged record of positions repeats entries, and loses none", async () => {
  await using log = new FileLog("-v raw");
  await log.startDaemon();
  await log.send(["one"]);
  await log.daemon.stop();
  const { name } = [...Deno.readDirSync(log.runtimeDir)].find(({ name }) => name.startsWith("file-"))!;
  Deno.writeTextFileSync(`${log.runtimeDir}/${name}`, "null");
  await log.startDaemon();
  await log.daemon.stop();
  assert.deepEqual(linesOf(log.file), ["one", "one"]);
});
