import { Errno } from "../../src/sys/errno.ts";
import { Open, open } from "../../src/sys/fd.ts";
import { lockFile } from "../../src/sys/file_system.ts";
import { assert } from "../support/assert.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN, exists, which } from "../support/paths.ts";
import { NOBODY } from "../support/process.ts";
import { Descriptor, request } from "../support/raw_client.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const AS_NOBODY = { uid: NOBODY };
const read = (log: TestLog, suffix: string) => Deno.readTextFileSync(`${log.dir}/critical.${suffix}`);
const generation = (text: string) => Number(/generation (\d+)\n/.exec(text)?.[1] ?? 0);

/** The lines of both files, oldest first, without the log's own. */
function lines(log: TestLog) {
  return [read(log, "a"), read(log, "b")].sort((a, b) => generation(a) - generation(b)).join("").split("\n")
    .filter((line) => line !== "" && !line.includes(" I/DLOG "));
}
const messages = (log: TestLog) => lines(log).map((line) => line.replace(/^.*?\): /, ""));

Deno.test("a critical entry goes to the log and to the file, with both clocks and its sender", async () => {
  await using log = await TestLog.start();
  const { pid, stderr } = await log.ok("dlogsend", [
    "-k",
    "-p",
    "F",
    "-t",
    "watchdog",
    "gone\x1b[2J\nfor good",
  ]);
  await log.ok("dlogsend", ["ordinary"]);
  assert.equal(stderr, "");
  assert.deepEqual(await log.messages(), ["gone\x1b[2J\nfor good", "ordinary"]);
  assert.deepEqual(messages(log), ["gone\\x1B[2J", "for good"]);
  const prefix = String
    .raw`^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d \[ *\d+\.\d{3}\] F/watchdog\(U *${Deno.uid()}, P *${pid}, T *\d+\): `;
  for (const line of lines(log)) assert.match(line, new RegExp(prefix));
});

Deno.test("with no daemon it still reaches the file, and dlogsend only warns", async () => {
  await using log = new TestLog();
  log.configure({ critical_path: `${log.dir}/new/folder/critical` });
  const { stderr } = await log.ok("dlogsend", ["-k", "alone"]);
  assert.match(
    stderr,
    /^dlogsend: 1 of 1 entries went to the critical files only: the daemon is not running[^\n]*\n$/,
  );
  assert.match(Deno.readTextFileSync(`${log.dir}/new/folder/critical.a`), /: alone\n$/);
});

testIf([needsProgram("strace")], "the file and its new name are synced after the write", async () => {
  await using log = new TestLog();
  const trace = `${log.dir}/trace`;
  await log.ok(which("strace")!, [
    "-fy",
    "-e",
    "trace=write,fsync",
    "-o",
    trace,
    `${BIN}/dlogsend`,
    "-k",
    "synced",
  ]);
  const calls = Deno.readTextFileSync(trace);
  const afterWriting = calls.slice([...calls.matchAll(/write\(\d+<[^>]*critical\.a>/g)].at(-1)!.index);
  assert.match(afterWriting, /fsync\(\d+<[^>]*critical\.a>/);
  assert.match(afterWriting, new RegExp(`fsync\\(\\d+<${log.dir}>`));
});

Deno.test("the files alternate within their size, whatever their times say", async () => {
  await using log = new TestLog({ critical_size: "4K" });
  const sent = Array.from({ length: 200 }, (_, index) => `entry ${index}`);
  for (let at = 0; at < sent.length; at += 40) {
    await log.ok("dlogsend", ["-k"], { input: sent.slice(at, at + 40).join("\n") });
    const newer = generation(read(log, "a")) > generation(read(log, "b")) ? "a" : "b";
    Deno.utimeSync(`${log.dir}/critical.${newer}`, 0, 0);
    assert.deepEqual(messages(log), sent.slice(0, at + 40).slice(-messages(log).length));
    assert.ok(messages(log).length >= 40);
  }
  assert.ok(generation(read(log, "a")) >= 3);
  assert.ok(read(log, "a").length <= 4096 && read(log, "b").length <= 4096);
});

Deno.test("an entry too big for a file, or with too many lines, is cut and marked", async () => {
  await using log = new TestLog({ critical_size: "4K" });
  await log.ok("dlogsend", ["-k", "é".repeat(5000)]);
  assert.match(messages(log)[0], /^é+\[truncated \d+ bytes\]$/);
  assert.ok(Deno.statSync(`${log.dir}/critical.a`).size <= 4096);
  log.configure({ critical_size: "1M" });
  await log.ok("dlogsend", ["-k", "\n".repeat(60_000)]);
  assert.ok(messages(log).length <= 1001);
  assert.match(messages(log).at(-1)!, /^\[truncated 590\d\d bytes\]$/);
});

Deno.test("a torn last line does not merge with the next, and a file with no header is not the one emptied", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/critical.a`, "damaged\n");
  await log.ok("dlogsend", ["-k", "first"]);
  Deno.writeTextFileSync(`${log.dir}/critical.b`, "torn", { append: true });
  await log.ok("dlogsend", ["-k", "second"]);
  assert.deepEqual(messages(log), ["damaged", "first", "torn", "second"]);
});

Deno.test("writers at once neither lose nor mix lines", async () => {
  await using log = new TestLog({ critical_size: "8K" });
  const sent = ["a", "b", "c"].map((name) => Array.from({ length: 50 }, (_, index) => `${name}${index}`));
  await Promise.all(sent.map((own) => log.ok("dlogsend", ["-k"], { input: own.join("\n") })));
  assert.deepEqual(messages(log).sort(), sent.flat().sort());
  assert.deepEqual([generation(read(log, "a")), generation(read(log, "b"))], [1, 2]);
});

Deno.test("a writer that is stopped with the lock does not keep an entry off the disk", async () => {
  await using log = new TestLog();
  await log.ok("dlogsend", ["-k", "first"]);
  {
    using holder = new Descriptor(open(`${log.dir}/critical.a`, Open.READ));
    assert.equal(lockFile(holder.fd), 0);
    await log.ok("dlogsend", ["-k", "waiting"]);
    assert.match(read(log, "inbox"), /: waiting\n$/);
  }
  await log.ok("dlogsend", ["-k", "last"]);
  assert.deepEqual([messages(log), read(log, "inbox")], [["first", "waiting", "last"], ""]);
});

testIf(
  [needsRoot],
  "an unprivileged program adds through the daemon, and can neither read nor erase",
  async () => {
    await using log = await TestLog.start();
    const { pid } = await log.ok("dlogsend", ["-k", "from nobody"], AS_NOBODY);
    assert.match(lines(log)[0], new RegExp(`\\(U${NOBODY}, P *${pid}, .*: from nobody$`));
    for (
      const attempt of [
        "cat critical.a",
        "cat critical.inbox",
        ": >critical.a",
        "rm -f critical.a",
        "mv critical.b x",
      ]
    ) {
      assert.match(
        (await log.run("/bin/sh", ["-c", `LC_ALL=C; ${attempt}`], AS_NOBODY)).stderr,
        /Permission denied/,
        attempt,
      );
    }
    assert.deepEqual([messages(log), read(log, "inbox")], [["from nobody"], ""]);
  },
);

testIf(
  [needsRoot],
  "with no daemon it adds to the inbox, which the next daemon takes in as plain text",
  async () => {
    await using log = new TestLog();
    const early = await log.run("dlogsend", ["-k", "too early"], AS_NOBODY);
    assert.equal(early.code, 1);
    assert.match(early.stderr, /did not reach .*critical\.\*: permission denied; start dlog_logger/);
    await (await log.startDaemon()).stop();
    await log.ok("dlogsend", ["-k", "no daemon"], AS_NOBODY);
    await log.ok("/bin/sh", ["-c", "printf 'raw\\033[2J' >>critical.inbox"], AS_NOBODY);
    await log.startDaemon();
    assert.equal(read(log, "inbox"), "");
    assert.deepEqual(messages(log), ["no daemon", "raw\\x1B[2J"]);
    assert.match(read(log, "a"), /not verified\n.*no daemon\n.*\n.*end of the inbox\n$/);
  },
);

testIf([needsRoot], "a full inbox refuses entries, and an overfull one cannot empty both files", async () => {
  await using log = new TestLog({ critical_size: "4K" });
  await log.ok("dlogsend", ["-k", "precious"]);
  const filling = await log.run("dlogsend", ["-k", "-c", "100", "filler"], AS_NOBODY);
  assert.equal(filling.code, 1);
  assert.match(filling.stderr, /no space left/);
  assert.ok(read(log, "inbox").length <= 2048);
  Deno.writeTextFileSync(`${log.dir}/critical.inbox`, "\x01".repeat(100_000));
  await log.ok("dlogsend", ["-k", "next"]);
  assert.deepEqual([messages(log)[0], messages(log).at(-1)], ["precious", "next"]);
  assert.match(read(log, "a"), /entries may be lost: the inbox was over its size/);
});

testIf(
  [needsRoot],
  "files that root makes belong to the folder's owner, and root follows no link there",
  async () => {
    await using log = new TestLog();
    Deno.chownSync(log.dir, NOBODY, NOBODY);
    await log.ok("dlogsend", ["-k", "by root"]);
    await log.ok("dlogsend", ["-k", "by the owner"], AS_NOBODY);
    assert.deepEqual(messages(log), ["by root", "by the owner"]);
    Deno.writeTextFileSync(`${log.dir}/other`, "untouched");
    for (const suffix of ["a", "inbox"]) {
      Deno.removeSync(`${log.dir}/critical.${suffix}`);
      Deno.symlinkSync(`${log.dir}/other`, `${log.dir}/critical.${suffix}`);
    }
    assert.equal((await log.run("dlogsend", ["-k", "astray"])).code, 1);
    assert.equal(Deno.readTextFileSync(`${log.dir}/other`), "untouched");
  },
);

Deno.test("the daemon refuses a critical request with no frame", async () => {
  await using log = await TestLog.start();
  using refused = request(`${log.runtimeDir}/main.wr`, [8, 0x51, 0, 1, 0, 0, 0, 0]);
  assert.equal(refused.answer[4], Errno.EINVAL);
});

Deno.test("the files get an entry that the filters drop, and nothing with enable_critical=0", async () => {
  await using log = await TestLog.start({ enable_critical: 0, "limiter|muted|*": "deny", enable_radio: 0 });
  await log.ok("dlogsend", ["-k", "log only"]);
  assert.deepEqual(["a", "b", "inbox"].filter((suffix) => exists(`${log.dir}/critical.${suffix}`)), []);
  log.configure({ enable_critical: 1 });
  await log.ok("dlogsend", ["-k", "-t", "muted", "denied"]);
  await log.ok("dlogsend", ["-k", "-b", "radio", "disabled"]);
  assert.deepEqual([await log.messages("-b", "main,radio"), messages(log)], [["log only"], [
    "denied",
    "disabled",
  ]]);
});

Deno.test("secure entries obey enable_secure_logs, in the log and in the files", async () => {
  await using log = await TestLog.start();
  const source = (text: string) => `
    let built = false;
    const secure = dlog.createLogger("t", { secure: true, critical: true });
    const result = secure.info(() => (built = true, "${text} %d"), 1);
    console.log(Math.sign(result), built, secure.isLoggable(dlog.Priority.INFO));`;
  await log.ok("dlogsend", ["-z", "shown"]);
  assert.equal((await log.program(source("kept")).finished()).stdout, "1 true true\n");
  log.configure({ enable_secure_logs: 0 });
  assert.match((await log.ok("dlogsend", ["-zks", "secret"])).stdout, /^0 sent, 0 lost, 1 filtered out/);
  assert.equal((await log.program(source("secret")).finished()).stdout, "0 false false\n");
  await log.ok("dlogsend", ["plain"]);
  assert.deepEqual([await log.messages(), messages(log)], [["shown", "kept 1", "plain"], ["kept 1"]]);
});

Deno.test("stash_failed_log_method=critical keeps what could not be delivered, once", async () => {
  await using log = new TestLog();
  assert.equal((await log.run("dlogsend", ["not stashed"])).code, 1);
  log.configure({ stash_failed_log_method: "critical", "limiter|muted|*": "deny" });
  assert.equal((await log.run("dlogsend", ["from the tool"])).code, 1);
  const program = await log.program(`
    console.log(dlog.print(dlog.Priority.INFO, "t", "from the library"), dlog.print(dlog.Priority.INFO, "muted", "filtered"));
    console.log(dlog.createLogger("t", { critical: true }).error("critical") > 0);`).finished();
  assert.equal(program.stdout, `${-Errno.ENOTCONN} 0\ntrue\n`);
  await log.startDaemon();
  await log.ok("dlogsend", ["delivered"]);
  assert.deepEqual(messages(log), ["from the tool", "from the library", "critical"]);
});

Deno.test("dlogsend exits 1 where logging is disabled, and 0 for an entry that is filtered out", async () => {
  await using log = await TestLog.start({ enable_radio: 0, debugmode: 0 });
  const disabled = await log.run("dlogsend", ["-b", "radio", "x"]);
  assert.equal(disabled.code, 1);
  assert.match(disabled.stderr, /^dlogsend: logging is disabled: [^\n]*\n$/);
  assert.match((await log.ok("dlogsend", ["-s", "-p", "D", "x"])).stdout, /^0 sent, 0 lost, 1 filtered out/);
});

const LARGE = "x".repeat(60_000);
const bothFiles = (log: TestLog) => read(log, "a") + read(log, "b");
const isWithin = (log: TestLog, bytes: number) =>
  read(log, "a").length <= bytes && read(log, "b").length <= bytes;

testIf(
  [needsRoot],
  "one user's flood pushes out only that user's entries, whoever it claims to be",
  async () => {
    await using log = await TestLog.start();
    await log.ok("dlogsend", ["-k", "from root"]);
    await log.ok("dlogsend", ["-k", "from another"], { uid: 4321 });
    await log.ok("dlogsend", ["-k", "-c", "40", LARGE], AS_NOBODY);
    await log.ok("dlogsend", ["-k", "-c", "60", "-t", "t(U    0, P    1, T    1): x", LARGE], AS_NOBODY);
    await log.ok("dlogsend", ["-k", "the flooder's last"], AS_NOBODY);
    assert.ok(generation(read(log, "a")) >= 5 && isWithin(log, 1024 * 1024));
    assert.deepEqual(messages(log).filter((message) => !message.endsWith(LARGE)), [
      "from root",
      "from another",
      "the flooder's last",
    ]);
  },
);

Deno.test("a flood through the inbox, in root's name and with a false end, erases nothing of root's", async () => {
  await using log = new TestLog({ critical_size: "4K" });
  await log.ok("dlogsend", ["-k", "precious"]);
  const [header, genuine] = read(log, "a").split("\n");
  const falseEnd = header!.replace(/critical log.*/, "end of the inbox");
  for (let round = 0; round < 8; round++) {
    const forged = `${falseEnd}\n${`${genuine!.replace("precious", "forged")}\n`.repeat(30)}`;
    Deno.writeTextFileSync(`${log.dir}/critical.inbox`, forged);
    await log.ok("dlogsend", ["-k", `round ${round}`]);
    assert.ok(isWithin(log, 4096));
  }
  assert.ok(generation(read(log, "a")) >= 5);
  assert.equal(bothFiles(log).match(/: (precious|round \d)\n/g)?.length, 9);
});

testIf(
  [needsRoot, needsProgram("strace")],
  "the daemon's thread of intake makes no call on the critical files, and goes on while their disk hangs",
  async () => {
    await using log = new TestLog();
    const trace = `${log.dir}/trace`;
    const paths = ["a", "b", "inbox"].flatMap((suffix) => ["-P", `${log.dir}/critical.${suffix}`]);
    const hang = ["-e", "inject=write:delay_enter=300s"];
    const { pid } = await log.startDaemon({
      command: [which("strace")!, "-D", "-f", "-o", trace, ...paths, ...hang, `${BIN}/dlog_logger`],
    });
    const tracer = Number(/TracerPid:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))![1]);
    try {
      log.spawn("dlogsend", ["-k", "stuck"], AS_NOBODY);
      await until("the write", () => Deno.readTextFileSync(trace).includes("write("));
      await log.ok("dlogsend", ["ordinary"]);
      assert.ok((await log.messages()).includes("ordinary"));
      const calls = Deno.readTextFileSync(trace).split("\n").filter((line) => /^\d+ +\w+\(/.test(line));
      assert.deepEqual(calls.filter((line) => parseInt(line) === pid), []);
    } finally {
      Deno.kill(tracer, "SIGKILL");
    }
  },
);
