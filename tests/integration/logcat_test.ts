import { Buffer } from "node:buffer";
import { Readable } from "node:stream";
import Logcat from "@devicefarmer/adbkit-logcat";
import { assert } from "../support/assert.ts";
import { datagram, Lid, send, SOME_TIME, startLogd, text } from "../support/logd_client.ts";
import { needsFile, needsShared, testIf } from "../support/needs.ts";
import { BIN, CORPUS, exists } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const PID = String(Deno.pid).padStart(5);
const isEntry = (line: string) => !line.startsWith("--------- ");

/** The stored messages that the arguments select, joined. */
async function shown(log: TestLog, args: string[], env: Record<string, string> = {}) {
  return (await log.ok("logcat", ["-d", "-v", "raw", ...args], { env })).lines.filter(isEntry).join("");
}

/** Entries `1` to `5`, a second apart, in rising priority from V. */
async function startWithFive() {
  const log = await startLogd();
  send(
    log,
    ...["a", "b", "a", "c", "b"].map((tag, index) =>
      datagram(0, text(`${index + 1}`, tag, 2 + index), { sec: SOME_TIME + index })
    ),
  );
  return log;
}

testIf([needsShared], "logcat --dumpfile reproduces the corpus byte for byte", async () => {
  await using log = new TestLog();
  for (const TZ of ["UTC", "KST-9"]) {
    const { bytes } = await log.ok("logcat", ["--dumpfile", CORPUS], { env: { TZ } });
    assert.ok(bytes.equals(Deno.readFileSync(CORPUS)));
  }
});

Deno.test("-v and ANDROID_PRINTF_LOG choose layouts and modifiers", async () => {
  await using log = await startLogd();
  send(log, datagram(0, text("down")));
  const uid = String(Deno.uid()).padStart(5);
  for (
    const [args, format, expected] of [
      [[], "", `01-02 12:04:05.006 ${PID}    43 W net     : down`],
      [["-v", "brief,uid"], "tag", `W/net     (${uid}:${PID}): down`],
      [["-v", "color"], "tag", "\x1b[33mW/net     : down\x1b[0m"],
      [
        ["-vtime", "-v", "year usec", "--format=zone"],
        "",
        `2020-01-02 12:04:05.006000 +0900 W/net     (${PID}): down`,
      ],
      [["-v", "UTC"], "time", `01-02 03:04:05.006 +0000 W/net     (${PID}): down`],
      [["-v", "time,epoch"], "", `         ${SOME_TIME}.006 W/net     (${PID}): down`],
    ] as [string[], string, string][]
  ) {
    const { lines } = await log.ok("logcat", ["-d", ...args], {
      env: { TZ: "KST-9", ANDROID_PRINTF_LOG: format },
    });
    assert.deepEqual(lines, ["--------- beginning of main", expected]);
  }
  const [{ sent_mono }] = await log.entries();
  assert.equal(
    parseFloat((await log.ok("logcat", ["-d", "-v", "monotonic,nsec"])).lines[1]),
    Number(sent_mono),
  );
  assert.match(
    (await log.ok("logcat", ["-d"], { env: { ANDROID_PRINTF_LOG: "fancy" } })).stderr,
    /'fancy' in ANDROID_PRINTF_LOG/,
  );
  assert.match((await log.ok("logcat", ["-v", "--help"])).stdout, /descriptive/);
});

testIf(
  [needsFile("/usr/share/zoneinfo/Asia/Kolkata")],
  "-v takes a time zone, which -t then uses",
  async () => {
    await using log = await startWithFive();
    const { lines } = await log.ok("logcat", ["-v", "Asia/Kolkata", "-t", "2020-01-02 08:34:09.000"]);
    assert.deepEqual(lines.slice(1), [`01-02 08:34:09.006 +0530 ${PID}    43 E b       : 5`]);
  },
);

Deno.test("filterspecs leave unnamed tags showing, and options narrow further", async () => {
  await using log = await startWithFive();
  const uid = Deno.uid()!;
  for (
    const [args, expected] of [
      [[], "12345"],
      [["a:I"], "2345"],
      [["a:S,b:e"], "45"],
      [["*"], "2345"],
      [["*:Warn"], "45"],
      [["a", "*:S"], "13"],
      [["-s", "b"], "25"],
      [["-e", "[24]"], "24"],
      [["-m", "2", "a:S"], "24"],
      [["-t", "2", "-s", "a"], "13"],
      [["-t", "2020-01-02 03:04:08.006"], "45"],
      [["-t", `${SOME_TIME + 3}.007`], "5"],
      [["--pid", `${Deno.pid}`], "12345"],
      [["--pid", `${Deno.pid + 1}`], ""],
      [["--uid", `${uid + 1},${uid}`], "12345"],
      [["--uid", `${uid + 1}`], ""],
    ] as [string[], string][]
  ) assert.equal(await shown(log, args), expected, args.join(" "));
});

Deno.test("ANDROID_LOG_TAGS counts only where there is no filterspec", async () => {
  await using log = await startWithFive();
  const env = { ANDROID_LOG_TAGS: "c:V *:S" };
  assert.equal(await shown(log, [], env), "4");
  assert.equal(await shown(log, ["*:E"], env), "5");
  const { code, stderr } = await log.run("logcat", ["-d"], { env: { ANDROID_LOG_TAGS: "a:Q" } });
  assert.equal(code, 2);
  assert.match(stderr, /ANDROID_LOG_TAGS: bad filterspec 'a:Q'/);
});

Deno.test("-b takes lists, default and all, and -D marks every switch", async () => {
  await using log = await startLogd();
  const ids = [Lid.MAIN, Lid.RADIO, Lid.SYSTEM, Lid.CRASH, Lid.MAIN];
  send(log, ...ids.map((id, index) => datagram(id, text("mrscM"[index]))));
  await log.ok("dlogsend", ["-b", "apps", "a"]);
  for (
    const [args, expected] of [["", "mscM"], ["-bdefault", "mscM"], ["-ball", "mrscMa"], [
      "-bradio,crash -bapps",
      "rca",
    ]]
  ) {
    assert.equal(await shown(log, args.split(" ").filter(Boolean)), expected, args);
  }
  const lines = async (...args: string[]) =>
    (await log.ok("logcat", ["-d", "-vraw", "-bmain,crash", ...args])).lines;
  const start = ["--------- beginning of main", "m", "--------- beginning of crash", "c"];
  assert.deepEqual(await lines(), [...start, "M"]);
  assert.deepEqual(await lines("-D"), [...start, "--------- switch to main", "M"]);
  await log.ok("logcat", ["-dB", "-ball", "-f", "all.bin"]);
  assert.equal(await shown(log, ["--dumpfile", "all.bin", "-b", "radio,crash"]), "rc");
});

Deno.test("logcat needs no handle_logd, and says when there is no daemon", async () => {
  await using log = new TestLog();
  const { code, stderr } = await log.run("logcat", ["-d"]);
  assert.equal(code, 1);
  assert.match(stderr, /^logcat: the daemon is not running.*main\.ctl.*\n$/);
  await log.startDaemon();
  await log.ok("dlogsend", ["plain"]);
  assert.equal(await shown(log, []), "plain");
});

Deno.test("-T follows, and -m ends a follower", async () => {
  await using log = await startWithFive();
  const follower = log.spawn("logcat", ["-T", "1", "-m", "2", "-v", "raw"]);
  await follower.untilOutput("5\n");
  send(log, datagram(Lid.CRASH, text("6"), { sec: 1 }));
  assert.deepEqual([(await follower.finished()).code, follower.lines.filter(isEntry)], [0, ["5", "6"]]);
});

Deno.test("a follower on an idle log ends with its pipe, silently", async () => {
  await using log = await startWithFive();
  const { stdout, stderr } = await log.ok("/bin/sh", [
    "-c",
    `{ "$0"; echo $? >&2; } | head -1`,
    `${BIN}/logcat`,
  ]);
  assert.deepEqual([stdout, stderr], ["--------- beginning of main\n", "0\n"]);
});

Deno.test("-G resizes under a follower and keeps the entries, -g reports, and -c clears", async () => {
  await using log = await startWithFive();
  const follower = log.spawn("logcat", ["-v", "raw", "-m", "6"]);
  await follower.untilOutput("5\n");
  const { lines } = await log.ok("logcat", ["-G", "256K", "-g"]);
  assert.deepEqual(lines.map((line) => line.split(":")[0]), ["main", "system", "crash"]);
  assert.match(
    lines[0],
    /^main: ring buffer is 256 KiB \([1-9]\d* B consumed, \d+ B readable\), max entry is 5120 B, max payload is 4068 B$/,
  );
  send(log, datagram(0, text("6")), datagram(Lid.RADIO, text("r")));
  assert.equal((await follower.finished()).lines.filter(isEntry).join(""), "123456");
  assert.equal(await shown(log, []), "123456");
  assert.equal((await log.ok("logcat", ["-c"])).stdout, "");
  assert.equal(await shown(log, ["-b", "all"]), "r");
  assert.match((await log.ok("logcat", ["-g", "-b", "radio"])).stdout, /^radio: ring buffer is 1 MiB /);
});

Deno.test("-S counts entries and bytes by buffer, uid, pid and tag", async () => {
  await using log = await startLogd();
  send(
    log,
    datagram(0, text("12345", "a\x1b")),
    datagram(0, text("1", "b")),
    datagram(Lid.CRASH, text("1", "b")),
  );
  const { lines } = await log.ok("logcat", ["-S"]);
  assert.deepEqual(lines.map((line) => line.trim().replace(/ +/g, " ")).join("|").split("||"), [
    "ENTRIES BYTES BUFFER|2 9 main|1 2 crash",
    `ENTRIES BYTES UID|3 11 ${Deno.uid()}`,
    `ENTRIES BYTES PID|3 11 ${Deno.pid}`,
    "ENTRIES BYTES TAG|1 7 a\\x1B|2 4 b",
    "Entries reported lost: 0",
  ]);
});

Deno.test("-f rotates with logcat's suffixes, and -c -f removes the files and not the entries", async () => {
  await using log = await startLogd();
  const messages = Array.from({ length: 50 }, (_, index) => `${index}`.padEnd(100, "."));
  send(log, ...messages.map((message) => datagram(0, text(message))));
  const args = ["-v", "raw", "-f", "out", "-r", "1", "-n", "10"];
  await log.ok("logcat", ["-d", ...args]);
  const files = () =>
    [...Deno.readDirSync(log.dir)].map(({ name }) => name).filter((name) => name.startsWith("out")).sort();
  assert.deepEqual(files(), ["out", "out.01", "out.02", "out.03", "out.04"]);
  const lines = files().reverse().flatMap((name) =>
    Deno.readTextFileSync(`${log.dir}/${name}`).split("\n").slice(0, -1)
  );
  assert.deepEqual(lines.filter(isEntry), messages);
  await log.ok("logcat", ["-c", ...args]);
  assert.deepEqual(files(), []);
  assert.equal((await log.messages()).length, 50);
});

for (const format of ["-vthreadtime", "-vlong", "-B"]) {
  Deno.test(`-f with ${format} goes on where the file ends, even within one millisecond`, async () => {
    await using log = await startLogd();
    const entry = (message: string, sec: number) => datagram(0, text(message), { sec });
    const nowSec = Math.floor(Date.now() / 1000) - 10;
    const save = () => log.ok("logcat", ["-d", format, "-f", "out"]);
    send(log, entry("1", nowSec - 1), entry("2\n3", nowSec), entry("4".repeat(5000), nowSec));
    await save();
    send(log, entry("5", nowSec), entry("6", nowSec + 1));
    await save();
    await save();
    assert.equal(await shown(log, ["--dumpfile", "out"]), `123${"4".repeat(5000)}56`);
  });
}

Deno.test("-f takes what comes after the clock was set back", async () => {
  await using log = await startLogd();
  const nowSec = Math.floor(Date.now() / 1000) - 10;
  const has = (message: string) =>
    exists(`${log.dir}/out`) && Deno.readTextFileSync(`${log.dir}/out`).includes(message);
  send(log, datagram(0, text("first"), { sec: nowSec }));
  await log.ok("logcat", ["-df", "out"]);
  send(log, datagram(0, text("second"), { sec: nowSec + 1 }));
  log.spawn("logcat", ["-f", "out"]);
  await until("the stored entry", () => has("second"));
  send(log, datagram(0, text("third"), { sec: nowSec - 3600 }));
  await until("the new entry", () => has("third"));
});

Deno.test("-f and -T TIME take, once, what was stored after the clock was set back", async () => {
  await using log = await startLogd();
  const nowSec = Math.floor(Date.now() / 1000);
  const store = async (message: string, sec: number) => {
    send(log, datagram(0, text(message), { sec }));
    await log.ok("logcat", ["-df", "out"]);
  };
  await store("0", nowSec - 7200);
  await store("1", nowSec + 3600);
  await store("2", nowSec - 3600);
  await store("3", nowSec - 3599);
  assert.equal(await shown(log, ["--dumpfile", "out"]), "0123");
  assert.equal(await shown(log, ["-t", `${nowSec}.0`]), "123");
});

Deno.test("a reader says so when every buffer that it reads is switched off", async () => {
  await using log = await startLogd();
  await log.ok("dlogctl", ["-b", "main,system", "--disable"]);
  assert.match((await log.ok("logcat", ["-d"])).stderr, /switched off \(enable_main=0, enable_system=0\)/);
  assert.match((await log.ok("dlogutil", ["-db", "main"])).stderr, /switched off/);
  assert.equal((await log.ok("dlogutil", ["-d"])).stderr, "");
});

Deno.test("--wrap with a time sleeps until a buffer is about to wrap, and without one dumps", async () => {
  await using log = await startLogd({ main_size: "64K" });
  send(log, datagram(0, text("early")));
  const sleeper = log.spawn("logcat", ["--wrap", "-T", "1.0", "-v", "raw"]);
  assert.equal((await log.ok("logcat", ["--wrap", "-v", "raw"])).lines[1], "early");
  let sent = 0;
  await until("logcat to wake", () => {
    send(log, datagram(0, text(Buffer.from(crypto.getRandomValues(new Uint8Array(300))).toString("base64"))));
    sent++;
    return sleeper.status !== undefined;
  });
  assert.equal((await sleeper.finished()).code, 0);
  assert.ok(sent > 80 && sleeper.lines.length > 50, `${sent} sent, ${sleeper.lines.length} lines`);
});

Deno.test("-B output parses in adbkit-logcat", async () => {
  await using log = await startLogd();
  const long = "é".repeat(3000);
  send(log, datagram(0, text("two\r\nlines")), datagram(Lid.CRASH, text("", "", 7)), datagram(0, text(long)));
  const { bytes } = await log.ok("logcat", ["-dB"]);
  const reader = Logcat.readStream(Readable.from([bytes]), { format: "binary", fixLineFeeds: false });
  const entries: Record<string, unknown>[] = [];
  reader.on("entry", (entry: object) => entries.push({ ...entry }));
  await new Promise((resolve, reject) => reader.on("end", resolve).on("error", reject));
  const sender = { date: new Date(SOME_TIME * 1000 + 6), pid: Deno.pid, tid: 43 };
  assert.deepEqual(entries.slice(0, 2), [
    { ...sender, priority: 5, tag: "net", message: "two\r\nlines" },
    { ...sender, priority: 7, tag: "", message: "" },
  ]);
  assert.equal(entries.slice(2).map(({ message }) => message).join(""), long);
});

Deno.test("what is not supported is refused by name, in one line, with status 2", async () => {
  await using log = new TestLog();
  for (
    const [args, message] of [
      ["-L -c", "cannot be used together"],
      ["-p", "-p (--prune) is not supported"],
      ["-P ~1", "-P (--set-prune) is not supported"],
      ["--proto", "--proto is not supported"],
      ["--print", "--print is not supported"],
      ["--id=5", "--id is not supported"],
      ["--debug", "unknown option --debug"],
      ["-Q", "unknown option -Q"],
      ["-b security", "there is no buffer 'security'"],
      ["-v json", "or a time zone, not 'json'"],
      ["-t 5 -m 1", "cannot be used together"],
      ["-f x -g", "cannot be used together"],
      ["-t soon", "not 'soon'"],
      ["-r 5", "-r needs a file"],
      ["-G 1K", "from 64K to 256M"],
      ["-e (", "--regex"],
      ["--pid 1 --pid 2", "only once"],
      ["--uid nosuchuser", "no user 'nosuchuser'"],
      ["a:Q", "bad filterspec"],
    ]
  ) {
    const { code, stderr } = await log.run("logcat", args.split(" "));
    assert.ok(
      code === 2 && stderr.includes(message) && /^logcat: .*\n$/.test(stderr),
      `${args}: ${code} ${stderr}`,
    );
  }
});

Deno.test("-b kernel is the kmsg buffer", async () => {
  await using log = new TestLog();
  const input = JSON.stringify({ buffer: "kmsg", priority: "I", tag: "t", message: "booted" }) + "\n";
  const { lines } = await log.ok("logcat", ["--dumpfile", "-", "-b", "kernel", "-v", "raw"], { input });
  assert.deepEqual(lines, ["--------- beginning of kernel", "booted"]);
});
