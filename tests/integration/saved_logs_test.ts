import { Buffer } from "node:buffer";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { LAYOUT_NAMES } from "../../src/model/layout_names.ts";
import { assert } from "../support/assert.ts";
import { rawEntry } from "../support/entries.ts";
import { needsFile, needsProgram, needsShared, testIf } from "../support/needs.ts";
import { CORPUS, SHARED, which } from "../support/paths.ts";
import { logcatRecord, tizen3File } from "../support/saved_logs.ts";
import { parseJsonLines, TestLog } from "../support/test_log.ts";

const BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3";
const line = (message: string, time = "01-02 03:04:05.006") => `${time}    42    43 W net     : ${message}\n`;

function dump(log: TestLog, input: string | Uint8Array, args: string[], TZ = "UTC", tool = "dlogutil") {
  return log.ok(tool, ["--dumpfile", "-", ...args], { input, env: { TZ } });
}

testIf([needsShared], "a Tizen 3 raw file prints as upstream printed it, in all nine layouts", async () => {
  await using log = new TestLog();
  for (const layout of LAYOUT_NAMES.slice(0, 9)) {
    const { bytes } = await log.ok("dlogutil", ["--dumpfile", `${SHARED}/tizen3/main.raw`, "-v", layout]);
    assert.deepEqual(bytes, Buffer.from(Deno.readFileSync(`${SHARED}/tizen3/${layout}.txt`)), layout);
  }
});

testIf([needsShared], "the corpus is replayed intact, from logcat's threadtime and from ours", async () => {
  await using log = await TestLog.start();
  const expected = Deno.readTextFileSync(CORPUS).split("\n").slice(0, -1)
    .map((text) => /^\S+ \S+ +\d+ +\d+ (\w) (.*?) *: (.*)$/s.exec(text)!.slice(1));
  const stored = async (buffer: string) =>
    (await log.entries("-b", buffer)).map(({ priority, tag, message }) => [priority, tag, message]);
  assert.equal(expected.length, 5000);
  await log.ok("dlogsend", ["--replay", CORPUS]);
  assert.deepEqual(await stored("main"), expected);
  const ours = await log.ok("dlogutil", ["-d", "-v", "threadtime", "*:V"]);
  await log.ok("dlogsend", ["-b", "radio", "--replay", "-"], { input: gzipSync(ours.bytes) });
  assert.deepEqual(await stored("radio"), expected);
});

testIf([needsShared], "logcat reproduces the corpus in any time zone", async () => {
  await using log = new TestLog();
  // The last of these skips the hour in which the corpus starts, in some years.
  for (const TZ of ["UTC", "KST-9", "NST3:30NDT,M3.2.0,M11.1.0", "AAA0BBB,M1.2.2/1,M10.1.0"]) {
    const { stdout } = await log.ok("logcat", ["--dumpfile", CORPUS], { env: { TZ } });
    assert.ok(stdout === Deno.readTextFileSync(CORPUS), TZ);
  }
});

Deno.test("what dlogutil saved in summer and winter is reformatted to the same bytes", async () => {
  await using log = new TestLog();
  const autumn = Date.UTC(new Date().getUTCFullYear() - 1, 9, 31, 1);
  const clocksGoBack = autumn / 1000 - new Date(autumn).getUTCDay() * 86400;
  const times = [-1800, -1, 0, 1800].map((seconds) => clocksGoBack + seconds);
  const input = times.map((time, index) =>
    JSON.stringify({
      priority: "I",
      tag: "a: (b)",
      message: "\x1b\n",
      sent_real: `${time}`,
      sent_mono: `${index}`,
    })
  ).join("\n");
  for (const layout of ["threadtime", "kerneltime", "long", "rwtime"]) {
    const args = ["-v", layout, "-v", "year"];
    const saved = await dump(log, input, args, BERLIN);
    assert.equal((await dump(log, saved.bytes, args, BERLIN)).stdout, saved.stdout);
    if (layout === "kerneltime") continue;
    const read = parseJsonLines((await dump(log, saved.bytes, ["-v", "json"], BERLIN)).lines);
    assert.deepEqual(read.map(({ sent_real }) => Number(sent_real)), times, layout);
  }
});

Deno.test("a time without a year is printed as written, though the reader's clocks skipped it", async () => {
  await using log = new TestLog();
  const days = ["02-28", "02-29", ...[25, 26, 27, 28, 29, 30, 31].map((day) => `03-${day}`)];
  const input = days.flatMap((day) => ["01", "02", "03"].map((hour) => line("x", `${day} ${hour}:30:00.000`)))
    .join("");
  assert.equal((await dump(log, input, [], BERLIN, "logcat")).stdout, input);
});

Deno.test("a 02-29 far into a file puts all of it in a leap year", async () => {
  await using log = new TestLog();
  const text = line("x", "01-13 12:00:00.000").repeat(9000) + line("x", "02-29 12:00:00.000");
  for (const content of [Buffer.from(text), gzipSync(Buffer.from(text, "utf16le"))]) {
    Deno.writeFileSync(`${log.dir}/log`, content);
    const { lines } = await log.ok("dlogutil", ["--dumpfile", "log", "-v", "time", "-v", "year"]);
    const year = lines[0]!.slice(0, 4);
    assert.deepEqual([...new Set(lines.map((text) => text.slice(0, 10)))], [
      `${year}-01-13`,
      `${year}-02-29`,
    ]);
  }
});

Deno.test("logcat's dividers and binary output are read back", async () => {
  await using log = new TestLog();
  const input = `--------- beginning of main\n${line("a")}${line("b")}--------- beginning of crash\n${
    line("c")
  }`;
  assert.equal((await dump(log, input, [], "UTC", "logcat")).stdout, input);
  const binary = await dump(log, input, ["-B"], "UTC", "logcat");
  assert.equal((await dump(log, binary.bytes, [], "UTC", "logcat")).stdout, input);
});

Deno.test("an event in a -B file is shown and replayed as text", async () => {
  await using log = await TestLog.start();
  const input = logcatRecord(rawEntry(), 4, 2, Buffer.from("e70300000005000000", "hex"));
  assert.equal((await dump(log, input, ["-v", "tag"])).stdout, "I/[999]   : 5\n");
  await log.ok("dlogsend", ["--replay", "-"], { input });
  assert.deepEqual((await log.entries()).map(({ tag, message }) => [tag, message]), [["[999]", "5"]]);
});

Deno.test("a line in no known layout shows under the default filter, and can be filtered out", async () => {
  await using log = new TestLog();
  const input = `${line("a")}* daemon started *\n`;
  assert.deepEqual((await dump(log, input, ["-v", "tag"])).lines, [
    "W/net     : a",
    "I/UNPARSED: * daemon started *",
  ]);
  assert.deepEqual((await dump(log, input, ["-v", "raw", "UNPARSED:S", "*:V"])).lines, ["a"]);
});

Deno.test("lines on a pipe are shown as they come, the last of a long entry too", async () => {
  await using log = new TestLog();
  const reader = log.spawn("dlogutil", ["--dumpfile", "-", "-v", "raw"]);
  for (
    const [text, shown] of [["a\n", "a\n"], [line("b"), "b\n"], [
      "[ 01-02 03:04:05.006 1:2 W/net ]\nc\n\n",
      "c\n",
    ]]
  ) {
    await reader.write(text!);
    await reader.untilOutput(shown!);
  }
  await reader.write("d\n\n");
  await reader.closeStdin();
  assert.equal((await reader.finished()).code, 0);
  assert.equal(reader.stdout, "a\nb\nc\nd\n");
});

Deno.test("the library waits for a FIFO's writer without blocking, and decompresses with FFI alone", async () => {
  await using log = new TestLog();
  await log.ok(which("mkfifo")!, ["fifo"]);
  const program = log.program(`
    const reader = dlogutil.openLog({ file: "fifo" });
    const first = reader.next();
    setTimeout(() => console.log("the timer ran"), 20);
    console.log((await first).message);
    for await (const entry of reader) console.log(entry.message);
  `);
  await program.untilOutput("the timer ran");
  {
    using fifo = await Deno.open(`${log.dir}/fifo`, { write: true });
    await fifo.write(zstdCompressSync(line("first")));
    await program.untilOutput("first");
    await fifo.write(zstdCompressSync(line("second")));
  }
  await program.finished();
  assert.deepEqual([program.stderr, program.lines], ["", ["the timer ran", "first", "second"]]);
});

testIf(
  [needsProgram("gzip"), needsProgram("zstd")],
  "files from gzip and zstd themselves are read",
  async () => {
    await using log = new TestLog();
    const messages = Array.from({ length: 9000 }, (_, index) => `message ${index}`);
    Deno.writeTextFileSync(`${log.dir}/log`, messages.map((message) => line(message)).join(""));
    for (const [program, ...flags] of [["gzip"], ["zstd"], ["zstd", "--no-check", "--no-content-size"]]) {
      const { bytes } = await log.ok(which(program!)!, [...flags, "-c", "log"]);
      assert.deepEqual((await dump(log, bytes, ["-v", "raw"])).lines, messages);
    }
  },
);

testIf(
  [needsFile("/proc/self/status")],
  "a huge line in a small compressed file takes little memory",
  async () => {
    await using log = new TestLog();
    const member = zstdCompressSync(Buffer.alloc(16 << 20, "x"));
    const reader = log.spawn("dlogutil", ["--dumpfile", "-", "-v", "raw"]);
    await reader.write(Buffer.concat([...Array(20).fill(member), zstdCompressSync("\nnext\n")]));
    await reader.untilOutput("bytes]\nnext\n");
    const peakKiB = Number(/VmHWM:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${reader.pid}/status`))![1]);
    assert.ok(peakKiB < 200 * 1024, `${peakKiB} KiB for a line of 320 MiB`);
  },
);

Deno.test("a file that is cut short gives its entries and then one line of error, sorted or not", async () => {
  await using log = await TestLog.start();
  const entries = ["a", "b", "c"].map((message, index) => rawEntry({ message, sent_mono: [index, 0] }));
  Deno.writeFileSync(`${log.dir}/cut`, tizen3File(entries).subarray(0, -3));
  const complaint = "cut is cut short: it ends inside the entry at byte 64\n";
  for (const args of [[], ["-t", "5"], ["--sort-by", "sent_mono"]]) {
    const { code, stdout, stderr } = await log.run("dlogutil", ["--dumpfile", "cut", "-v", "raw", ...args]);
    assert.deepEqual([code, stdout, stderr], [1, "a\nb\n", `dlogutil: ${complaint}`]);
  }
  const { code, stderr } = await log.run("dlogsend", ["--replay", "cut"]);
  assert.deepEqual([code, stderr, await log.messages()], [1, `dlogsend: ${complaint}`, ["a", "b"]]);
});

Deno.test("a path that cannot be read is named, with the reason", async () => {
  await using log = new TestLog();
  for (const [path, reason] of [["missing", "no such file or directory"], [".", "is a directory"]]) {
    const { code, stderr } = await log.run("dlogutil", ["--dumpfile", path!]);
    assert.deepEqual([code, stderr], [1, `dlogutil: cannot read ${path}: ${reason}\n`]);
  }
});

const dated = (time: string, message: string) => `${time}.000+0000 I/a       (    1): ${message}\n`;

async function savedMessages(log: TestLog, args: string[], stdin?: string) {
  const options = { env: { TZ: "UTC" }, ...stdin === undefined ? {} : { input: stdin } };
  return (await log.ok("dlogutil", ["-v", "raw", "--dumpfile", ...args], options)).lines.join("");
}

Deno.test("several files are merged by time, and a rotated set comes oldest first whatever its times", async () => {
  await using log = new TestLog();
  const files = {
    "main": dated("2020-01-01 10:00:05", "e"),
    "main.10": dated("2020-01-01 10:00:02", "a"),
    "main.2": dated("2020-01-01 10:00:01", "b") + dated("2020-01-01 10:00:03", "c"),
    "system": dated("2020-01-01 10:00:04", "d") + "E/other   : x\n",
  };
  for (const [name, text] of Object.entries(files)) Deno.writeTextFileSync(`${log.dir}/${name}`, text);
  assert.equal(await savedMessages(log, [...Object.keys(files), "a"]), "abcde");
  assert.equal(await savedMessages(log, ["main", "--dumpfile", "system", "a"]), "de");
  assert.match(
    (await log.run("dlogutil", ["--dumpfile", "main", "mistyped.log"])).stderr,
    /'mistyped.log' names no saved log/,
  );
  Deno.mkdirSync(`${log.dir}/folder`);
  assert.equal(await savedMessages(log, ["main", "./folder", "a", "system", "main.2", "main.2"]), "bcde");
  Deno.writeFileSync(`${log.dir}/main.3`, Uint8Array.of(0x1f, 0x8b));
  const { code, lines, stderr } = await log.run("dlogutil", ["-v", "raw", "--dumpfile", "main", "main.3"]);
  assert.deepEqual([code, lines], [1, ["e"]]);
  assert.match(stderr, /main\.3 is cut short/);
});

Deno.test("a tag stays a tag beside a program, a script or a folder of its name", async () => {
  await using log = new TestLog();
  const tags = ["player", "server.js", "src", "audit.log", "saved"];
  Deno.writeTextFileSync(
    `${log.dir}/saved`,
    [...tags, "other"].map((tag) => `I/${tag}(1): ${tag} \n`).join(""),
  );
  Deno.copyFileSync("/bin/true", `${log.dir}/player`);
  Deno.writeTextFileSync(`${log.dir}/server.js`, "console.log(1);\n");
  Deno.mkdirSync(`${log.dir}/src`);
  assert.equal(await savedMessages(log, ["saved", ...tags]), `${tags.join(" ")} `);
});

Deno.test("a time without its date or year means the log's own, in a file or a pipe", async () => {
  await using log = new TestLog();
  const text = ["2019-12-31 23:50:00", "2019-12-31 23:58:00", "2020-01-01 00:10:30", "2020-01-01 00:20:00"]
    .map((time, index) => dated(time, `${index}`)).join("");
  Deno.writeTextFileSync(`${log.dir}/night`, text);
  const ranges = {
    "--since=23:55": "123",
    "--since=00:15": "3",
    "--until=00:10": "012",
    "--since=23:55 --until=00:10": "12",
    "--until=12-31": "01",
    "--since=12-25": "0123",
  };
  for (const [range, messages] of Object.entries(ranges)) {
    assert.equal(await savedMessages(log, ["night", ...range.split(" ")]), messages, range);
  }
  assert.equal(await savedMessages(log, ["-", "--since=00:15"], text), "3");
});

Deno.test("every tool counts the lines that it did not understand, whatever the filter", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/odd`, "what\n\nis this\nE/a       : x\nmore\n");
  for (const [tool, ...args] of [["dlogutil", "*:F"], ["logcat", "-s"], ["dlogmetrics"]]) {
    assert.match(
      (await log.ok(tool!, ["--dumpfile", "odd", ...args])).stderr,
      /odd: 3 lines are in no known layout/,
    );
  }
});

testIf([needsProgram("tar")], "a tar archive is refused with the remedy", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/a`, "E/a       : x\n");
  for (const format of ["gnu", "posix"]) {
    await log.ok(which("tar")!, ["-czf", "logs", `--format=${format}`, "a"]);
    assert.match((await log.run("dlogutil", ["--dumpfile", "logs"])).stderr, /tar archive.*tar -xOf/);
  }
});
