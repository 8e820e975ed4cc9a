import { Buffer } from "node:buffer";
import { MAX_MESSAGE_BYTES } from "../../src/model/raw_entry.ts";
import { assert } from "../support/assert.ts";
import { needsRoot, testIf } from "../support/needs.ts";
import { BIN, exists } from "../support/paths.ts";
import { NOBODY } from "../support/process.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const TOOL = "dlog_redirect_stdout";
const shell = (script: string) => ["--", "sh", "-c", script];

Deno.test("each output has its default tag and priority, the program's pid, and equal times of sending and receipt", async () => {
  await using log = await TestLog.start();
  const program = await log.run(TOOL, ["--", "/bin/sh", "-c", "echo $$; echo oops >&2; exit 7"]);
  assert.deepEqual([program.code, program.stdout, program.stderr], [7, "", ""]);
  const entries = (await log.entries()).sort((a, b) => b.tag.localeCompare(a.tag));
  assert.deepEqual(
    entries.map(({ buffer, priority, tag, pid, uid, message }) => [buffer, priority, tag, pid, uid, message]),
    [
      ["main", "I", "STDOUT_sh", program.pid, Deno.uid(), `${program.pid}`],
      ["main", "E", "STDERR_sh", program.pid, Deno.uid(), "oops"],
    ],
  );
  assert.ok(entries[0].recv_mono);
  assert.deepEqual([entries[0].sent_mono, entries[0].sent_real], [
    entries[0].recv_mono,
    entries[0].recv_real,
  ]);
  assert.deepEqual([...Deno.readDirSync(`${log.runtimeDir}/streams`)], []);
});

Deno.test("options choose tag, priority and buffer, and the longest tag arrives whole", async () => {
  await using log = await TestLog.start();
  const tag = "é".repeat(127) + "x";
  const options = [
    "--outtag",
    tag,
    "--outpriority=warn",
    "--outbuffer",
    "radio",
    "--errtag=",
    "--errpriority",
    "d",
    "--errbuffer=system",
  ];
  await log.ok(TOOL, [...options, "sh", "-c", "echo out; echo err >&2"]);
  const label = async (buffer: string) =>
    (await log.entries("-b", buffer)).map((entry) => [entry.priority, entry.tag, entry.message]);
  assert.deepEqual(await label("radio"), [["W", tag, "out"]]);
  assert.deepEqual(await label("system"), [["D", "", "err"]]);
});

Deno.test("lines end at LF, CRLF or NUL, and the last needs no ending", async () => {
  await using log = await TestLog.start();
  await log.ok(TOOL, ["cat"], { input: "lf\ncrlf\r\nnul\0\nboth\n\0\0cr\rinside\nlast" });
  assert.deepEqual(await log.messages(), ["lf", "crlf", "nul", "", "both", "cr\rinside", "last"]);
});

Deno.test("a character and a CRLF that are split over two writes come out whole", async () => {
  await using log = await TestLog.start();
  const cat = log.spawn(TOOL, ["cat"]);
  await cat.write(Buffer.from("one\n€").subarray(0, -1));
  await until("the first line", async () => (await log.messages()).length === 1);
  await cat.write(Buffer.from("€\ntwo\r").subarray(2));
  await until("the second line", async () => (await log.messages()).length === 2);
  await cat.write("\n");
  await cat.closeStdin();
  await cat.finished();
  assert.deepEqual(await log.messages(), ["one", "€", "two"]);
});

Deno.test("binary data is kept byte for byte, and is escaped for the reader", async () => {
  await using log = await TestLog.start();
  const bytes = Buffer.from(
    Array.from({ length: 256 }, (_, byte) => byte).filter((byte) => byte !== 0 && byte !== 10),
  );
  await log.ok(TOOL, ["cat"], { input: bytes });
  assert.deepEqual(
    (await log.ok("dlogutil", ["-d", "-v", "raw"])).bytes,
    Buffer.concat([bytes, Buffer.from("\n")]),
  );
  assert.match((await log.ok("dlogutil", ["-d"])).stdout, /\\x1B.*\\xFF\n$/);
});

Deno.test("a line that has not ended shows in pieces, cut between characters, with nothing lost", async () => {
  await using log = await TestLog.start();
  const text = "€".repeat(100_000);
  const cat = log.spawn(TOOL, ["cat"]);
  await cat.write(text);
  await until("the full pieces", async () => (await log.messages()).length === 4);
  await cat.stop("SIGKILL");
  const pieces = await log.messages();
  assert.deepEqual(
    pieces.map((piece) => Buffer.byteLength(piece)).slice(0, 4),
    Array(4).fill(MAX_MESSAGE_BYTES - 1),
  );
  assert.equal(pieces.join(""), text);
});

Deno.test("many unfinished lines are stored early to bound memory, and their streams go on", async () => {
  await using log = await TestLog.start({ apps_size: "4M" });
  const program = log.program(`
    const libc = Deno.dlopen("libc.so.6", { write: { parameters: ["i32", "buffer", "usize"], result: "i32" } }).symbols;
    const fds = Array.from({ length: 140 }, (_, index) => 300 + index);
    for (const fd of fds) if (dlog.connectDescriptor(fd, "t" + fd) < 0) Deno.exit(1);
    for (const fd of fds) libc.write(fd, new Uint8Array(65000).fill(120), 65000);
    await Deno.stdin.read(new Uint8Array(1));
    for (const fd of fds) libc.write(fd, new TextEncoder().encode("!\\n"), 2);`);
  await until("a line stored early", async () => (await log.messages()).length > 0);
  await program.closeStdin();
  assert.equal((await program.finished()).code, 0);
  const byTag = Map.groupBy(await log.entries(), ({ tag }) => tag);
  assert.equal(byTag.size, 140);
  for (const pieces of byTag.values()) {
    assert.ok(pieces.map(({ message }) => message).join("") === "x".repeat(65000) + "!");
  }
});

Deno.test("a flood waits for the daemon and loses nothing", async () => {
  await using log = await TestLog.start({ main_size: "8M" });
  await log.ok(TOOL, ["seq", "100000"]);
  const { lines } = await log.ok("dlogutil", ["-d", "-v", "raw"]);
  assert.equal(lines.length, 100_000);
  assert.ok(lines.every((line, index) => line === `${index + 1}`));
});

Deno.test("a signal to the pid reaches the program", async () => {
  await using log = await TestLog.start();
  const program = log.spawn(TOOL, shell("echo up; exec cat"));
  await until("the program", async () => (await log.messages()).includes("up"));
  assert.equal((await program.stop("SIGUSR1")).status?.signal, "SIGUSR1");
});

for (
  const [name, setUp] of Object.entries({
    "a plain caller": "exec",
    "a caller with no home": "unset HOME DENO_DIR XDG_CACHE_HOME; exec",
    "a caller that changed them":
      "ulimit -Sn 321; umask 027; exec 7</dev/null env --ignore-signal=PIPE,HUP --block-signal=USR2 " +
      "f=mine d=too DENO_NO_UPDATE_CHECK='a b' \"BYTES=$(printf 'a\\377')\"",
  })
) {
  Deno.test(`the program gets the signals, limits, descriptors, environment and arguments of ${name}`, async () => {
    await using log = await TestLog.start();
    const probes = [
      "grep -E '^(Sig(Blk|Ign)|Umask)' /proc/self/status",
      "cat /proc/self/limits",
      "ls /proc/self/fd",
      "env -u _ -u SHLVL",
      "printf '[%s]\\n' '' -- --help 'a b' \"$(printf '\\377')\"",
    ];
    for (const probe of probes) {
      const direct = await log.ok("/bin/sh", ["-c", `${setUp} ${probe}`]);
      await log.ok("/bin/sh", ["-c", `${setUp} ${BIN}/${TOOL} -- ${probe}`]);
      const logged = await log.ok("dlogutil", ["-d", "-v", "raw"]);
      const sorted = (bytes: Buffer) =>
        bytes.toString("latin1").split("\n").filter((line) => line !== "").sort();
      assert.deepEqual(sorted(logged.bytes), sorted(direct.bytes), probe);
      await log.ok("dlogutil", ["-c"]);
    }
  });
}

testIf(
  [needsRoot],
  "another user's script can write to /dev/stderr, but not into others' streams",
  async () => {
    await using log = await TestLog.start();
    const script =
      `echo reopened >/dev/stderr; ls ${log.runtimeDir}/streams >/dev/null 2>&1 || echo refused >&2`;
    await log.ok(TOOL, shell(script), { uid: NOBODY });
    assert.deepEqual((await log.entries()).map(({ uid, message }) => [uid, message]), [[NOBODY, "reopened"], [
      NOBODY,
      "refused",
    ]]);
  },
);

Deno.test("a program survives a restart with no service manager, and its unfinished line stays whole", async () => {
  await using log = await TestLog.start();
  const program = log.spawn(TOOL, [
    "--outtag=T",
    ...shell("printf 'before\\nhal'; read _; echo f; echo during; : >wrote; read _; echo after"),
  ]);
  await until("the first line", async () => (await log.messages()).length === 1);
  await log.daemon.stop();
  await program.write("\n");
  await until("the writes with no daemon", () => exists(`${log.dir}/wrote`));
  await log.startDaemon();
  await log.restartDaemon();
  await program.write("\n");
  assert.equal((await program.finished()).code, 0);
  assert.deepEqual(
    (await log.entries()).map(({ tag, pid, message }) => [tag, pid, message]),
    ["before", "half", "during", "after"].map((message) => ["T", program.pid, message]),
  );
  assert.deepEqual([...Deno.readDirSync(`${log.runtimeDir}/streams`)], []);
});

Deno.test("a program survives a killed daemon, and the reader is told what that may have cost", async () => {
  await using log = await TestLog.start();
  const program = log.spawn(TOOL, shell("printf 'before\\nheld'; read _; echo after"));
  await until("the first line", async () => (await log.messages()).length === 1);
  await log.restartDaemon("SIGKILL");
  await program.write("\n");
  assert.equal((await program.finished()).code, 0);
  assert.match(
    (await log.messages()).join("|"),
    /^before\|entries may be lost: the daemon was killed[^|]*\|after$/,
  );
});

Deno.test("a program that ends while no daemon runs gets a notice", async () => {
  await using log = await TestLog.start();
  const program = log.spawn(TOOL, shell("exec 2>&-; printf 'before\\nheld'; read _; echo gone"));
  await until("the first line", async () => (await log.messages()).length === 1);
  await log.daemon.stop();
  await program.write("\n");
  assert.equal((await program.finished()).code, 0);
  await log.startDaemon();
  assert.deepEqual(await log.messages(), [
    "before",
    "held",
    `entries may be lost: pid ${program.pid} closed its output while no daemon was reading it`,
  ]);
});

Deno.test("with no daemon the program keeps its outputs, or with --nofallback is not started", async () => {
  await using log = new TestLog();
  const fallen = await log.ok(TOOL, ["echo", "hello"]);
  assert.equal(fallen.stdout, "hello\n");
  assert.match(fallen.stderr, /^[^\n]*stdout and stderr not redirected: the daemon is not running[^\n]*\n$/);
  const refused = await log.run(TOOL, ["--nofallback", "echo", "hello"]);
  assert.deepEqual([refused.code, refused.stdout], [1, ""]);
  assert.match(refused.stderr, /^[^\n]*cannot redirect[^\n]*start dlog_logger\n$/);
});

Deno.test("a program that cannot be run is reported to the caller and the log, with a shell's status", async () => {
  await using log = await TestLog.start();
  const missing = await log.run(TOOL, ["no-such-program"]);
  assert.deepEqual([missing.code, missing.stderr], [
    127,
    `${TOOL}: cannot run no-such-program: no such file or directory\n`,
  ]);
  assert.deepEqual(await log.messages(), [missing.stderr.trim()]);
  assert.equal((await log.run(TOOL, [log.configPath])).code, 126);
});

Deno.test("usage errors exit 2 with one line", async () => {
  await using log = new TestLog();
  for (const args of [[], ["--"], ["--outpriority=loud", "true"], ["--errbuffer=kmsg", "true"]]) {
    const { code, stderr } = await log.run(TOOL, args);
    assert.equal(code, 2, args.join(" "));
    assert.match(stderr, /^[^\n]+\n$/);
  }
});

Deno.test("stdout_enable_BUFFER=0 discards that buffer's streams, with or without a daemon, and nothing else", async () => {
  await using log = new TestLog({ stdout_enable_main: 0 });
  const quiet = await log.ok(TOOL, ["--nofallback", "echo", "unwanted"]);
  assert.equal(quiet.stdout + quiet.stderr, "");
  await log.startDaemon();
  await log.ok(TOOL, ["--errbuffer=apps", ...shell("printf 'dropped\\ntoo'; echo kept >&2")]);
  await log.ok("dlogsend", ["sent"]);
  assert.deepEqual(await log.messages(), ["kept", "sent"]);
});

Deno.test("on the null backend output is discarded, with no daemon", async () => {
  await using log = new TestLog({ backend: "null" });
  const { stdout, stderr } = await log.ok(TOOL, ["--nofallback", ...shell("echo out; echo err >&2")]);
  assert.equal(stdout + stderr, "");
});

Deno.test("deny rules and debugmode=0 hold for streams too", async () => {
  await using log = await TestLog.start({ debugmode: 0, "limiter|muted|*": "deny" });
  await log.ok(TOOL, ["--outtag=muted", ...shell("echo denied; echo kept >&2")]);
  await log.ok(TOOL, ["--outpriority=D", "echo", "debug"]);
  assert.deepEqual(await log.messages(), ["kept"]);
});

Deno.test("dlogctl turns a running program's output off and on", async () => {
  await using log = await TestLog.start();
  const cat = log.spawn(TOOL, ["cat"]);
  const written = () => Number(/wchar: (\d+)/.exec(Deno.readTextFileSync(`/proc/${cat.pid}/io`))![1]);
  let serial = 0;
  const arrives = async () => {
    const [line, before] = [`line ${serial++}`, written()];
    await cat.write(`${line}\n`);
    await until("cat to pass the line on", () => written() > before);
    return (await log.messages()).includes(line);
  };
  await until("a first line", arrives);
  await log.ok("dlogctl", ["-b", "main", "--disable-stdout"]);
  await until("a line to be dropped", async () => !await arrives());
  await log.ok("dlogctl", ["-b", "main", "--enable-stdout"]);
  await until("a line to arrive", arrives);
});

Deno.test("with --levels, a line names its own priority, and the rules go by that", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogctl", ["-t", "app", "-p", "I", "-s", "deny"]);
  const lines = [
    ["<3>failed", "E failed"],
    ["<7>", "D "],
    ["<6>denied"],
    ["<9>no level, so denied"],
    ['{"level":40,"msg":"pino"}', "W"],
    ['{"error":{"level":"debug"},"note":"\\"level\\":10 }","level":"error"}', "E"],
    ['{"level": "silly"}', "V"],
    ['{"level":60', "F"],
    ['{"level":"high"}'],
  ];
  await log.ok(TOOL, [
    "--levels",
    "--outtag",
    "app",
    "--",
    "printf",
    "%s\\n",
    ...lines.map(([line]) => line!),
  ]);
  await log.ok(TOOL, ["--outtag", "plain", "--", "echo", "<3>kept"]);
  assert.deepEqual(
    (await log.entries("*:V")).map(({ priority, message }) => `${priority} ${message}`),
    [...lines.flatMap(([line, want]) => want?.length === 1 ? `${want} ${line}` : want ?? []), "I <3>kept"],
  );
});

Deno.test("an entry has the name of the program, not of what launched it", async () => {
  await using log = await TestLog.start();
  Deno.writeTextFileSync(`${log.dir}/job.sh`, "echo x");
  for (
    const words of [["echo"], ["--outtag", "t", "--levels", "--", "env", "A=1", "/bin/echo"], [
      "sh",
      "job.sh",
    ]]
  ) {
    await log.ok(TOOL, words);
  }
  assert.deepEqual((await log.entries()).map(({ process }) => process), ["echo", "echo", "job.sh"]);
});
