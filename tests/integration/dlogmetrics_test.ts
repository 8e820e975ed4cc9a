import { assert } from "../support/assert.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { BIN, which } from "../support/paths.ts";
import { puppet } from "../support/puppet.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const json = async (log: TestLog, ...args: string[]) =>
  JSON.parse((await log.ok("dlogmetrics", ["--json", ...args])).stdout);
const pick = (rows: Record<string, unknown>[], ...fields: string[]) =>
  rows.map((row) => fields.map((field) => row[field]));

const SAVED = [
  "03-01 10:00:00.000+0000 I/net(P   11, T   11): up",
  "03-01 10:00:04.000+0000 E/net(P   11, T   11): down",
  "03-01 10:00:05.000+0000 W/DLOG(P   11, T   11): 7 entries lost: the disk was full",
  "03-01 10:00:06.000+0000 I/net(P   11, T   11): up",
  "03-01 10:00:10.000+0000 I/storage(P   22, T   22): a rather long message",
  "",
].join("\n");

Deno.test("it counts by tag, process, priority and buffer, and says what was lost and why", async () => {
  await using log = await TestLog.start({ "limiter|chatty|*": 10, main_size: "64K" });
  const program = puppet(log);
  await program.ask(`log("chatty", 25, 5, "apps")`);
  const sender = await log.ok("dlogsend", ["-t", "bulk", "-c", "3000", "x".repeat(96)]);
  const running = await json(log);
  assert.deepEqual(pick(running.processes, "pid", "name", "entries", "latest_tag"), [
    [sender.pid, "dlogsend", 3000, "bulk"],
    [program.pid, "program1.js", 10, "chatty"],
  ]);
  await program.end();
  const report = await json(log);
  assert.deepEqual([report.entries, report.bytes, report.lost], [3010, 300_130, 15]);
  assert.deepEqual(pick(report.tags, "tag", "entries", "bytes"), [["bulk", 3000, 300_000], [
    "chatty",
    10,
    130,
  ]]);
  assert.deepEqual(pick(report.priorities, "priority", "entries"), [["I", 3000], ["W", 10]]);
  assert.deepEqual(pick(report.buffers, "buffer", "entries"), [["main", 3000], ["radio", 0], ["system", 0], [
    "apps",
    10,
  ]]);
  const cause = `pid ${program.pid} was over the limit of 10 per minute for chatty:*`;
  assert.deepEqual(report.losses, [{ cause, pid: program.pid, entries: 15, notices: 2 }]);
  const [main] = report.buffers;
  const times = (await log.entries("-b", "main")).map(({ recv_mono }) => Number(recv_mono));
  assert.ok(Math.abs(main.span_s - (Math.max(...times) - Math.min(...times))) < 0.002);
  assert.equal(main.capacity_bytes, 65536);
  assert.ok(main.compression > 4 && Math.abs(main.compression - 300_000 / main.used_bytes) < 0.001);
  assert.equal((await json(log, "-b", "apps,radio")).entries, 10);
});

Deno.test("it reads saved logs and stdin with no daemon, and prints tables when not on a terminal", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/saved.log`, SAVED);
  assert.deepEqual((await log.ok("dlogmetrics", ["saved.log", "--by", "buffer,tag,loss"])).lines, [
    "4 entries, 45 B, 0.40/s, 7 lost",
    "",
    "BUFFER     ENTRIES   SHARE  BYTES  RATE/s   SPAN",
    "(unknown)        4  100.0%   45 B    0.40  10.0s",
    "",
    "TAG      ENTRIES  SHARE  BYTES  RATE/s",
    "net            3  75.0%   17 B    0.30",
    "storage        1  25.0%   28 B    0.10",
    "",
    "LOST  CAUSE",
    "   7  the disk was full",
  ]);
  const top = await log.ok("dlogmetrics", ["--dumpfile", "-", "--by=tag", "--sort=bytes", "-n1"], {
    input: SAVED,
  });
  assert.deepEqual(top.lines.slice(3), ["storage        1  25.0%   28 B    0.10", "… 1 more"]);
  const twice = await json(log, "saved.log", "saved.log");
  assert.deepEqual(pick(twice.processes, "pid", "name", "entries"), [[11, undefined, 6], [22, undefined, 2]]);
});

Deno.test("logged text stays text, and the table of tags is bounded", async () => {
  await using log = await TestLog.start();
  const tag = "\x1b[2J\x9b\n";
  await puppet(log).ask(`log(${JSON.stringify(tag)}, 9); for (let i = 0; i < 10004; i++) log("t" + i)`);
  const [tables, object] = [await log.ok("dlogmetrics"), await log.ok("dlogmetrics", ["--json"])];
  assert.match(tables.stdout, /^\\x1B\[2J\\x9B\\x0A +9 .*\n\(others\) +5 /m);
  assert.doesNotMatch((tables.stdout + object.stdout).replaceAll("\n", ""), /\p{Cc}/u);
  const { tags } = JSON.parse(object.stdout);
  assert.deepEqual([tags.length, tags[0].tag], [10_001, tag]);
});

Deno.test("a missing daemon, a missing file and a mistake each get one line", async () => {
  await using log = new TestLog();
  const cases: [string[], number, RegExp][] = [
    [[], 1, /the daemon is not running/],
    [["absent.log"], 1, /absent.log/],
    [["--by", "colour"], 2, /--by takes one of/],
    [["-b", "main", "x.log"], 2, /for the live log/],
  ];
  for (const [args, status, cause] of cases) {
    const { code, stderr } = await log.run("dlogmetrics", args);
    assert.deepEqual([code, cause.test(stderr), stderr.split("\n").length], [status, true, 2], stderr);
  }
});

testIf(
  [needsProgram("tmux")],
  "the live view follows the log and the window's size, and gives the terminal back",
  async () => {
    await using log = await TestLog.start();
    const socket = ["-u", "-f", "/dev/null", "-S", `${log.dir}/tmux`];
    const tmux = async (...args: string[]) =>
      (await log.ok(which("tmux")!, [...socket, ...args], { env: { SHELL: "/bin/sh" } })).stdout;
    let screen = "";
    const untilShown = (pattern: RegExp) =>
      until(
        () => `${pattern} in:\n${screen}`,
        async () => pattern.test(screen = await tmux("capture-pane", "-p")),
      );
    await log.ok("dlogsend", ["-t", "old", "-c", "500", "stored"]);
    await tmux(
      "new-session",
      "-d",
      "-x",
      "150",
      "-y",
      "30",
      `echo before; ${BIN}/dlogmetrics; echo status $?; stty -a; cat`,
    );
    try {
      await untilShown(/^TAG .* PID .*\nold +500 .* 0 /m);
      log.spawn("dlogsend", ["-t", "new", "-c", "400", "-d", "0.2", "tick"]);
      await untilShown(/^TAG .*\nnew +\d+ .* dlogsend /m);
      await tmux("send-keys", "s");
      await untilShown(/by entries[^]*^TAG .*\nold /m);
      await tmux("resize-window", "-x", "24", "-y", "8");
      await untilShown(/^TAG +ENTRIES +RATE\/s\nold +500 +0$/m);
      await tmux("resize-window", "-x", "150", "-y", "30");
      await log.daemon.stop();
      await untilShown(/the daemon is not running/);
      await tmux("send-keys", "q");
      await untilShown(/^before\nstatus 0\n[^]* icanon /m);
    } finally {
      await tmux("kill-server");
    }
  },
);
