import { lossMessage } from "../../src/model/loss.ts";
import { assert } from "../support/assert.ts";
import { BackendLog, BACKENDS, follow, followed, sendLines } from "../support/backends.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { BIN, ROOT, which } from "../support/paths.ts";
import { parseJsonLines, TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

/** Runs a program called `name`, which logs twelve steps and an error. Returns its pid. */
async function crash(log: TestLog, name: string) {
  const source = `import { print } from "${ROOT}/src/libdlog/mod.ts";
    for (let step = 1; step <= 12; step++) print(2, "work", "step " + step);
    print(6, "work", "Gave up");
    console.log("ready");
    await new Response(Deno.stdin.readable).text();`;
  Deno.writeTextFileSync(`${log.dir}/${name}`, source);
  const program = log.spawn(Deno.execPath(), ["run", "-A", "--no-config", "--ext=js", name]);
  await program.untilOutput("ready");
  await until("its entries", async () => (await log.messages("--pid", `${program.pid}`)).length === 13);
  await program.closeStdin();
  return (await program.finished()).pid;
}

function atTerminal(log: TestLog, command: string) {
  return log.spawn(which("script")!, ["-qec", `stty cols 80 rows 24; exec ${BIN}/${command}`, "/dev/null"], {
    env: { NO_COLOR: "1", SHELL: "/bin/sh" },
  });
}

Deno.test("one command shows the ten lines before each of a program's errors, across its restarts", async () => {
  await using log = await TestLog.start();
  const pids = [await crash(log, "player"), await crash(log, "other"), await crash(log, "player")];
  const args = ["--name", "player", "--query", "level:error", "-B", "10"];
  const group = [...Array.from({ length: 10 }, (_, index) => `step ${index + 3}`), "Gave up"];
  const raw = async (...args: string[]) => (await log.ok("dlogutil", ["-d", "-v", "raw", ...args])).lines;
  assert.deepEqual(await raw(...args), [...group, "--", ...group]);
  assert.deepEqual(await raw(...args, "-t", "1"), group);
  assert.deepEqual(await raw("--grep", "step 1$", "-A", "1", "--max-count", "1", "*:V"), [
    "step 1",
    "step 2",
  ]);
  assert.deepEqual(await raw("--grep", "gave", "--pid", `${pids[0]},${pids[1]}`), ["Gave up", "Gave up"]);
  assert.deepEqual(await raw("--grep", "GAVE"), []);

  const { lines } = await log.ok("dlogutil", ["-d", "-v", "pretty", ...args]);
  const texts = lines.filter((line) => !line.startsWith("──")).map((line) =>
    /(pid \d+ \w+) ─| [VE] {2}(.*)/.exec(line)?.slice(1).join("") ?? line
  );
  const run = (pid: number) => [`pid ${pid} starts`, ...group, `pid ${pid} ends`];
  assert.deepEqual(texts, [...run(pids[0]), "--", ...run(pids[2])]);

  const metrics = JSON.parse((await log.ok("dlogmetrics", ["--json", "--query", "process:oth step"])).stdout);
  assert.deepEqual(metrics.processes.map(({ name, entries }: never) => [name, entries]), [["other", 12]]);

  const reader = await log.program(`
    using log = dlogutil.openLog({ mode: "dump", names: ["other"], query: "gave", before: 1 });
    console.log(JSON.stringify(await Array.fromAsync(log)));`).finished();
  const [step, error] = JSON.parse(reader.stdout);
  assert.deepEqual([step.message, step.context, error.process, error.context], [
    "step 12",
    true,
    "other",
    undefined,
  ]);
  assert.match(error.timestamps.sent_real, /^\d{19}$/);
});

Deno.test("--name says so where names are not known", async () => {
  await using log = await BackendLog.open(BACKENDS[2]);
  const live = await log.run("dlogutil", ["-d", "--name", "x"]);
  assert.deepEqual([live.code, /zero-copy backend does not keep/.test(live.stderr)], [1, true]);
  const saved = await log.ok("dlogutil", ["--dumpfile", "-", "--name", "x"], {
    input: "I/net     (    1): up\n",
  });
  assert.match(saved.stderr, /no entry here has a program's name/);
});

Deno.test("Flutter's test runner and Tizen 3's filterspecs work", async () => {
  await using log = await TestLog.start();
  const follower = await follow(log, ..."-b main -b system -b apps --monitor -u 0 -e 0 -v json".split(" "));
  await sendLines(log, ['said "hi"'], "-t", "ConsoleMessage", "-p", "E");
  const entry = await until("the entry", () => followed(follower)[0] as unknown as Record<string, unknown>);
  assert.deepEqual([typeof entry.pid, entry.tag, entry.msg], ["number", "ConsoleMessage", 'said "hi"']);
  const { lines } = await log.ok("dlogutil", ["-d", "-v", "json", "-v", "compact", "*:Error"]);
  assert.deepEqual(lines.map((line) => JSON.parse(line)).map(({ message, msg }) => [message, msg]), [
    ['said "hi"', undefined],
  ]);
});

Deno.test("what has no effect is warned of, and a near miss gets advice", async () => {
  await using log = await TestLog.start();
  for (
    const [command, status, advice] of [
      ["dlogutil -d -n 5", 0, /without -f; -t N/],
      ["logcat -d -n 5", 0, /without -f/],
      ["dlogutil -d noisy:S", 0, /hides everything/],
      ["dlogutil -d --regex a --regex b", 0, /only the last --regex/],
      ["dlogutil -d --query buffer:radio", 0, /add -b radio/],
      ["dlogutil -c net", 0, /clears whole buffers, and 'net'/],
      ["dlogutil -g --pid 1", 0, /--pid has no effect/],
      ["dlogutil -d --sinse 1h", 2, /did you mean --since\?/],
      ["dlogutil -d -v prety", 2, /did you mean pretty\?/],
      ["dlogutil -u nginx", 2, /--name NAME/],
      ["dlogutil -f", 2, /following is the default/],
      ["dlogutil -k", 2, /-b kmsg/],
      ["dlogutil -d -B 3", 2, /context needs a query/],
      ["dlogutil -d --query tag:a|lvel:e", 2, /column 7, 'lvel:e'.*try level:/],
      ["dlogutil -d --uid nosuchuser", 2, /no user/],
      [`dlogutil -d -n 1 -r 1 -f out --uid root noisy:S *:D`, 0, /^$/],
    ] as const
  ) {
    const [tool, ...args] = command.split(" ");
    const { code, stderr } = await log.run(tool, args);
    assert.deepEqual(
      [code, advice.test(stderr), stderr.trim().includes("\n")],
      [status, true, false],
      `${command}: ${stderr}`,
    );
  }
  const env = { DLOG_CONFIG_PATH: `${log.dir}/typo.conf` };
  assert.match(
    (await log.ok("dlogutil", ["--dumpfile", "-"], { env })).stderr,
    /typo.conf, which does not exist/,
  );
});

testIf(
  [needsProgram("script")],
  "at a terminal, -c refuses a filter, and a follower tells of the daemon and of programs",
  async () => {
    await using log = await TestLog.start();
    await sendLines(log, ["kept"]);
    for (const tool of ["dlogutil", "logcat"]) {
      const { code, stdout } = await atTerminal(log, `${tool} -c net`).finished();
      assert.deepEqual([code, stdout.includes("nothing was cleared")], [2, true]);
    }
    const follower = atTerminal(log, "dlogutil -v pretty");
    await follower.untilOutput("kept");
    await log.daemon.stop();
    await follower.untilOutput("the daemon has gone");
    await log.startDaemon();
    await follower.untilOutput("the daemon is back");
    await follower.untilOutput(`pid ${await crash(log, "player")} ends`);
  },
);

Deno.test("a thousand readers wait at once, and their program goes on", async () => {
  await using log = await TestLog.start();
  const program = log.program(
    `
    const readers = Array.from({ length: 1000 }, () => dlogutil.openLog({ mode: "monitor" }));
    const reads = readers.map((reader) => reader.next());
    await new Promise((resolve) => setTimeout(resolve));
    await Deno.stat(".");
    readers[0].close();
    console.log(await reads[0]);
    console.log((await Promise.all(reads)).filter((entry) => entry?.message === "wake").length);`,
    { permissions: ["--allow-ffi", "--allow-read"] },
  );
  await program.untilOutput("undefined");
  await sendLines(log, ["wake"]);
  assert.deepEqual([(await program.finished()).lines, program.code], [["undefined", "999"], 0]);
});

Deno.test("a notice about another program's pid does not pass --name", async () => {
  await using log = new TestLog();
  const input = [1, 2].flatMap((pid) => [
    { priority: "I", tag: "t", pid, process: `program${pid}`, message: "up" },
    { priority: "W", tag: "DLOG", pid, message: lossMessage({ cause: "daemon-busy", pid, count: 3 }) },
  ]).map((entry) => `${JSON.stringify(entry)}\n`).join("");
  const { lines } = await log.ok("dlogutil", ["--dumpfile", "-", "--name", "program2", "-v", "json"], {
    input,
  });
  assert.deepEqual(parseJsonLines(lines).map(({ pid, cause }) => [pid, cause]), [[2, undefined], [
    2,
    "daemon-busy",
  ]]);
});
