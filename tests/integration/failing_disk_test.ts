import { assert } from "../support/assert.ts";
import { entriesOf, FileLog, linesOf, numbered, untilLine } from "../support/kept_files.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN, which } from "../support/paths.ts";
import { type JsonEntry, parseJsonLines, totalLost } from "../support/test_log.ts";

const NEEDS_MOUNT = [needsRoot, ...["unshare", "nsenter", "mount"].map(needsProgram)];
const SMALL_RING = { main_size: "64K", epoll_time_ms: 0 };

/** Starts the daemon in a mount namespace of its own, with its file on a small tmpfs. Returns the way in. */
async function startOnTmpfs(log: FileLog, options: string) {
  const disk = `${log.dir}/disk`;
  Deno.mkdirSync(disk);
  const script = `mount -t tmpfs -o ${options} tmpfs "$0" && exec "$1"`;
  const { pid } = await log.startDaemon({
    command: [which("unshare")!, "-m", "sh", "-c", script, disk, `${BIN}/dlog_logger`],
  });
  const remount = (options: string) =>
    log.ok(which("nsenter")!, ["-m", "-t", `${pid}`, "mount", "-o", `remount,${options}`, disk]);
  return { file: `/proc/${pid}/root${log.file}`, remount };
}

/** In pieces that a small ring can hold. */
async function sendAll(log: FileLog, messages: string[]) {
  for (let at = 0; at < messages.length; at += 4000) await log.send(messages.slice(at, at + 4000));
}

/** Every entry is there, in order, or is counted by a notice that stands where it would have. */
function assertAccountedFor(written: JsonEntry[], sent: string[]) {
  let next = 0;
  for (const { lost, message } of written) {
    if (lost === undefined) assert.equal(message, sent[next]);
    next += lost ?? 1;
  }
  assert.equal(next, sent.length);
}

testIf(NEEDS_MOUNT, "a full disk never stalls intake, and writing resumes with the gap counted", async () => {
  await using log = new FileLog("-v json", SMALL_RING);
  const { file, remount } = await startOnTmpfs(log, "size=64k");
  const sent = numbered(16_000);
  // Until a write has failed, the disk only seems slow, and the daemon keeps in memory all that comes.
  await log.send(sent.slice(0, 1000));
  await log.daemon.untilOutput("no space left on device", "stderr");
  await sendAll(log, sent.slice(1000));
  assert.equal((await log.messages()).at(-1), sent.at(-1));
  await remount("size=16m");
  await untilLine(file, sent.at(-1)!);
  const written = entriesOf(file);
  assertAccountedFor(written, sent);
  assert.match(
    written.find(({ lost }) => lost)!.message,
    /could not be written \(no space left on device\)$/,
  );
  assert.equal(log.daemon.stderr.split("\n").length, 2, "one diagnostic");
});

testIf(NEEDS_MOUNT, "a disk that is full for a short while costs nothing, and tears no line", async () => {
  await using log = new FileLog("-v json", { epoll_time_ms: 0 });
  const { file, remount } = await startOnTmpfs(log, "size=16k");
  const sent = numbered(500);
  await log.send(sent);
  await log.daemon.untilOutput("no space left on device", "stderr");
  assert.ok(entriesOf(file).length > 50);
  await remount("size=1m");
  await untilLine(file, sent.at(-1)!);
  assert.deepEqual(entriesOf(file).map(({ message }) => message), sent);
});

testIf(NEEDS_MOUNT, "a read-only disk is written to once it is writable", async () => {
  await using log = new FileLog("-v json", SMALL_RING);
  const { file, remount } = await startOnTmpfs(log, "ro");
  await log.daemon.untilOutput("read-only file system", "stderr");
  const sent = numbered(16_000);
  await sendAll(log, sent);
  await remount("rw");
  await untilLine(file, sent.at(-1)!);
  assert.ok(totalLost(entriesOf(file)) > 0);
  assertAccountedFor(entriesOf(file), sent);
});

Deno.test("what a missing disk could not take is left to the next daemon", async () => {
  await using log = new FileLog("-v json", SMALL_RING);
  Deno.symlinkSync(`${log.dir}/card`, `${log.dir}/disk`);
  await log.startDaemon();
  const sent = numbered(16_000);
  await sendAll(log, sent);
  assert.equal((await log.daemon.stop()).code, 0);
  assert.match(log.daemon.stderr, /cannot write \S+disk\/log: /);
  await log.startDaemon();
  await log.daemon.untilOutput("cannot write", "stderr");
  Deno.mkdirSync(`${log.dir}/card`);
  await untilLine(log.file, sent.at(-1)!);
  assert.ok(totalLost(entriesOf(log.file)) > 0);
  assertAccountedFor(entriesOf(log.file), sent);
});

/** Opening a FIFO and writing to it block for as long as nobody reads, as calls on a hung disk do. */
async function startOnFifo(log: FileLog) {
  Deno.mkdirSync(`${log.dir}/disk`);
  await log.ok(which("mkfifo")!, [log.file]);
  await log.startDaemon();
}

Deno.test("a hung disk stalls neither intake nor another file, and the file catches up", async () => {
  await using log = new FileLog("-v json", SMALL_RING);
  log.configure({ dlog_logger_conf_other: `dlogutil -v raw -f ${log.dir}/other` });
  await startOnFifo(log);
  const sent = numbered(16_000);
  await sendAll(log, sent);
  await untilLine(`${log.dir}/other`, sent.at(-1)!);
  assert.ok((await log.entries()).length < sent.length, "the ring has overflowed");
  const reader = log.spawn("/bin/sh", ["-c", 'exec cat <> "$0"', log.file]);
  await reader.untilOutput(`${sent.at(-1)}"`);
  await log.daemon.stop();
  assert.deepEqual(parseJsonLines((await reader.stop()).lines).map(({ message }) => message), sent);
});

Deno.test("clearing a buffer takes nothing from a file that is waiting for its disk", async () => {
  await using log = new FileLog("-v raw", { epoll_time_ms: 0 });
  await startOnFifo(log);
  const sent = ["one", "two", "three"];
  for (const message of sent) {
    await log.send([message]);
    await log.ok("dlogutil", ["-c"]);
  }
  await log.send(["end"]);
  const reader = log.spawn("/bin/sh", ["-c", 'exec cat <> "$0"', log.file]);
  await reader.untilOutput("end\n");
  assert.deepEqual(reader.lines, [...sent, "end"]);
});

Deno.test("what overflows the memory for a hung disk is counted", async () => {
  await using log = new FileLog("-v json");
  await startOnFifo(log);
  const sent = Array.from({ length: 200 }, () => crypto.getRandomValues(new Uint8Array(40_000)).toBase64());
  await log.send([...sent, "end"]);
  const reader = log.spawn("/bin/sh", ["-c", 'exec cat <> "$0"', log.file]);
  await reader.untilOutput('"end"');
  await log.daemon.stop();
  const written = parseJsonLines((await reader.stop()).lines);
  assert.ok(totalLost(written) > 0);
  assertAccountedFor(written, [...sent, "end"]);
});

testIf(
  [needsProgram("strace")],
  "a slow disk gets every entry, and no call from the thread of intake",
  async () => {
    await using log = new FileLog("-v json -r 64 -n 9");
    Deno.mkdirSync(`${log.dir}/disk`);
    Deno.writeTextFileSync(log.file, '{"message":"torn"}');
    const trace = `${log.dir}/trace`;
    const slowly = ["-P", log.file, "-P", `${log.dir}/disk`, "-e", "inject=all:delay_enter=30ms"];
    const { pid } = await log.startDaemon({
      command: [which("strace")!, "-D", "-f", "-o", trace, ...slowly, `${BIN}/dlog_logger`],
    });
    const sent = numbered(500);
    await log.send(sent);
    await log.daemon.stop();
    assertAccountedFor(entriesOf(log.file), ["torn", ...sent]);
    const calls = linesOf(trace).filter((line) => /^\d+ +\w+\(/.test(line));
    for (const name of ["open", "pread", "write", "rename"]) {
      assert.ok(
        calls.some((line) => line.includes(name)),
        name,
      );
    }
    assert.deepEqual(calls.filter((line) => parseInt(line) === pid), []);
  },
);

Deno.test("a hung disk does not keep the daemon from stopping, and the next one writes the rest", async () => {
  await using log = new FileLog("-v json");
  await startOnFifo(log);
  await log.send(["waiting"]);
  const { code, stderr } = await log.daemon.stop();
  assert.equal(code, 0);
  assert.match(stderr, /is too slow; the next daemon will write what is left/);
  Deno.removeSync(log.file);
  await log.startDaemon();
  await untilLine(log.file, "waiting");
});
