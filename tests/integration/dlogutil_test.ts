import { assert } from "../support/assert.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { BIN, exists, which } from "../support/paths.ts";
import { NATIVE_PIPE_REQUEST, nativeEntry, request } from "../support/raw_client.ts";
import { parseJsonLines, TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const numbered = (count: number, from = 0) =>
  Array.from({ length: count }, (_, index) => String(from + index));
const shown = async (log: TestLog, ...args: string[]) =>
  (await log.ok("dlogutil", ["-v", "raw", ...args])).lines.join(" ");

Deno.test("entries are chosen by spec, tag, sender, message and count", async () => {
  await using log = await TestLog.start();
  const first = await log.ok("dlogsend", ["-t", "net", "-p", "D"], { input: "n1\nn2\nn3" });
  await log.ok("dlogsend", ["-t", "a: b,c*", "-p", "V", "odd"]);
  await log.ok("dlogsend", ["-t", "db", "-p", "E"], { input: "d1\nd2" });
  const cases: [string[], string][] = [
    [["-d"], "n1 n2 n3 d1 d2"],
    [["-ds"], ""],
    [["net", "-ds"], "n1 n2 n3"],
    [["-d", "*:E"], "d1 d2"],
    [["-d", "--tag", "a: b,c*"], "odd"],
    [["-t2", "net"], "n2 n3"],
    [["-t", "0"], ""],
    [["-d", `--pid=${first.pid}`], "n1 n2 n3"],
    [["-d", "--tid", String(first.pid), "--regex", "[13]$"], "n1 n3"],
    [["-d", "--uid", String(Deno.uid()! + 1)], ""],
    [["--max-count", "2", "--uid", String(Deno.uid())], "n1 n2"],
    [["-d", "--since", "1h", "db"], "d1 d2"],
    [["-d", "--until", "1h"], ""],
  ];
  for (const [args, expected] of cases) assert.equal(await shown(log, ...args), expected, args.join(" "));
});

Deno.test("-g prints sizes, and -c clears only the chosen buffers", async () => {
  await using log = await TestLog.start({ radio_size: "512K" });
  for (const buffer of ["main", "radio"]) await log.ok("dlogsend", ["-b", buffer, buffer]);
  assert.equal((await log.ok("dlogutil", ["-c"])).stdout, "");
  assert.deepEqual(await log.messages("-b", "all"), ["radio"]);
  assert.deepEqual((await log.ok("dlogutil", ["-g", "-b", "main,radio"])).lines, [
    "Buffer #0 (main) has size 1024 KB, 0 KB used by 0 entries",
    "Buffer #1 (radio) has size 512 KB, 1 KB used by 1 entries",
  ]);
});

Deno.test("following shows stored entries, a tail of them, or none, and then new ones", async () => {
  await using log = await TestLog.start({ util_default_format: "raw" });
  await log.ok("dlogsend", [], { input: "old1\nold2" });
  const [all, tail, monitor] = [[], ["-T1"], ["-m"]].map((args) => log.spawn("dlogutil", args));
  await Promise.all([all.untilOutput("old2"), tail.untilOutput("old2")]);
  await until(
    "the monitor to connect",
    async () => (await log.ok("dlogsend", ["probe"])) && monitor.lines.length > 0,
  );
  await log.ok("dlogsend", ["-b", "apps", "new"]);
  await Promise.all([all, tail, monitor].map((reader) => reader.untilOutput("new")));
  const withoutProbes = [all, tail, monitor].map(({ lines }) =>
    lines.filter((line) => line !== "probe").join(" ")
  );
  assert.deepEqual(withoutProbes, ["old1 old2 new", "old2 new", "new"]);
});

Deno.test("each order sorts by its own timestamp, and a clock that went back hides nothing and stalls nobody", async () => {
  await using log = await TestLog.start();
  using pipe = request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST);
  const follower = log.spawn("dlogutil", ["-v", "raw", "--sort-by", "sent_real"]);
  for (const [message, monoSec, realSec] of [["a", 3, 2e9], ["b", 1, 4e9], ["c", 2, 1e9]] as const) {
    pipe.write(nativeEntry(message, { monoSec, realSec }));
    await follower.untilOutput(message);
  }
  assert.equal(await shown(log, "-d"), "b c a");
  assert.equal(await shown(log, "-d", "--sort-by", "sent_real"), "c a b");
  assert.equal(await shown(log, "-d", "--sort-by", "recv_mono"), "a b c");
  assert.equal(await shown(log, "-d", "-u", "0"), "a b c");
  assert.equal(await shown(log, "-d", "--until", "2000000000"), "c a");
  log.configure({ sort_by: "sent_real" });
  assert.equal(await shown(log, "-d", "--sort-by=default"), "c a b");
});

Deno.test("a slow reader stays connected, and what it got plus what it lost is what was sent", async () => {
  await using log = await TestLog.start({ main_size: "32K" });
  const reader = log.spawn("dlogutil", ["-v", "json", "-u", "0", "seq"]);
  await log.ok("dlogsend", ["-t", "seq", "0"]);
  await reader.untilOutput('"0"');
  await reader.pause();
  const sent = 30_000;
  await log.ok("dlogsend", ["-t", "seq"], {
    input: numbered(sent - 1, 1).map((number) => `${number} ${crypto.randomUUID()}`).join("\n"),
  });
  reader.signal("SIGCONT");
  await reader.untilOutput(`"${sent - 1} `);
  const entries = parseJsonLines(reader.lines);
  assert.ok(totalLost(entries) > 0);
  let expected = 0;
  for (const { lost, message } of entries) {
    if (lost === undefined) assert.equal(parseInt(message), expected);
    expected += lost ?? 1;
  }
  assert.equal(expected, sent);
  assert.equal(totalLost(await log.entries()), 0, "what was evicted before a reader came is no loss");
});

Deno.test("each entry is in the rotated files once and in order, and only -n files are kept", async () => {
  await using log = await TestLog.start();
  const follower = log.spawn("dlogutil", [
    "-v",
    "raw",
    "-f",
    "all",
    "-r",
    "1",
    "-n",
    "99",
    "--max-count",
    "2000",
  ]);
  await log.ok("dlogsend", [], { input: numbered(2000).join("\n") });
  assert.equal((await follower.finished()).code, 0);
  await log.ok("dlogutil", ["-df", "few", "-v", "raw", "-r1", "-n2"]);
  const files = (name: string) =>
    numbered(100).reverse().map((index) => `${log.dir}/${name}${index === "0" ? "" : `.${index}`}`).filter(
      exists,
    );
  const lines = (name: string) =>
    files(name).map((path) => Deno.readTextFileSync(path)).join("").split("\n").slice(0, -1);
  assert.deepEqual(lines("all"), numbered(2000));
  assert.ok(files("all").length > 5 && files("all").every((path) => Deno.statSync(path).size < 1024 + 5));
  assert.equal(files("few").length, 3);
  assert.deepEqual(lines("few"), numbered(2000).slice(-lines("few").length));
});

Deno.test("a follower ends silently with 0 when its reader leaves, even on an idle log", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["only"]);
  const shell = await log.ok("/bin/sh", [
    "-c",
    `{ "${BIN}/dlogutil" -v raw; echo "status $?" >&2; } | head -n 1`,
  ]);
  assert.deepEqual([shell.stdout, shell.stderr], ["only\n", "status 0\n"]);
});

Deno.test("times are local, in any zone that libc knows", async () => {
  await using log = await TestLog.start();
  using pipe = request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST);
  pipe.write(nativeEntry("x", { realSec: 1e9 }));
  const inZone = async (TZ: string, ...args: string[]) =>
    (await log.ok("dlogutil", ["-dvtime", ...args], { env: { TZ } })).stdout.slice(0, 23);
  assert.equal(await inZone("KST-9"), "09-09 10:46:40.000+0900");
  assert.equal(await inZone("NST3:30", "--since", "2001-09-08 22:16:40"), "09-08 22:16:40.000-0330");
  assert.equal(await inZone("NST3:30", "--since", "2001-09-08 22:16:41"), "");
  assert.equal(await inZone("KST-9", "-v", "utc"), "09-09 01:46:40.000+0000");
});

testIf(
  [needsProgram("script")],
  "colour and the note on an empty log appear only on a terminal",
  async () => {
    await using log = await TestLog.start();
    const onTerminal = async (args: string, env = {}) =>
      (await log.ok(which("script")!, ["-qec", `"${BIN}/dlogutil" -d ${args}`, "/dev/null"], {
        env: { TERM: "xterm", ...env },
      })).stdout;
    assert.match(await onTerminal(""), /the buffer is empty/);
    assert.equal((await log.ok("dlogutil", ["-d"])).stderr, "");
    await log.ok("dlogsend", ["-pE", "\x07x"]);
    assert.equal(await onTerminal("-v raw"), "\x1b[31m\\x07x\x1b[0m\r\n");
    assert.equal(await onTerminal("-v raw", { NO_COLOR: "1" }), "\\x07x\r\n");
    assert.equal(await shown(log, "-d"), "\x07x");
    assert.equal(await shown(log, "-d", "--color=always"), "\x1b[31m\x07x\x1b[0m");
  },
);
