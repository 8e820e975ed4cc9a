import { LossLedger } from "../../src/backends/pipe/loss_ledger.ts";
import { receivePipe, sendRequest } from "../../src/backends/pipe/pipe_request.ts";
import { close } from "../../src/sys/fd.ts";
import { unreadBytes } from "../../src/sys/pipe.ts";
import { raiseFileLimit } from "../../src/sys/process.ts";
import { assert } from "../support/assert.ts";
import {
  Descriptor,
  NATIVE_PIPE_REQUEST,
  nativeEntry,
  request,
  TIZEN3_PIPE_REQUEST,
  tizen3Entry,
} from "../support/raw_client.ts";
import { parseJsonLines } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { Container, UNIT } from "./support/container.ts";
import { assertNumbered, startNumberedWriter, startProgram } from "./support/traffic.ts";

const SOCKETS = 8;
const KILL_NOTICE = "entries may be lost: the daemon was killed while entries were on their way to it";

async function boot(serviceSettings = "") {
  const box = await Container.boot({ rpms: ["deno-libdlog"] });
  // A loaded test machine can take longer over a restart than a writer waits by default.
  box.write("/etc/dlog.conf.d/test.conf", "write_timeout_ms=60000\nhandle_kmsg=0\nmain_size=16M\n");
  box.write(
    `/etc/systemd/system/${UNIT}.d/test.conf`,
    `[Unit]\nStartLimitIntervalSec=0\n[Service]\n${serviceSettings}\n`,
  );
  await box.ok(`systemctl daemon-reload && systemctl restart ${UNIT}`);
  return box;
}

const restart = (box: Container) => box.ok(`systemctl restart ${UNIT}`);

async function untilReplaced(box: Container, signal: string) {
  const before = await box.property(UNIT, "MainPID");
  await box.ok(`kill -${signal} ${before}`);
  await until("another daemon", async () =>
    !["0", before].includes(await box.property(UNIT, "MainPID")) &&
    await box.property(UNIT, "ActiveState") === "active");
}

const kill = (box: Container) => untilReplaced(box, "KILL");

/** systemd compares each new descriptor with all the others, so this waits for as long as the number moves. */
async function untilStored(box: Container, count: number) {
  for (let stored = -1; stored !== count;) {
    stored = await until(`${count} stored descriptors, not ${stored}`, async () => {
      const now = Number(await box.property(UNIT, "NFileDescriptorStore"));
      return now !== stored && now;
    });
  }
}

const openPipe = (box: Container, bytes = NATIVE_PIPE_REQUEST) =>
  request(box.path("/run/dlog/main.wr"), bytes);

/** Interrupts the daemon three times under two writers and a follower, and returns what the follower printed. */
async function underTraffic(box: Container, interrupt: (box: Container) => Promise<unknown>) {
  const follower = box.spawn("dlogutil -b main -v json");
  const writers = ["one", "two"].map((tag) => ({ tag, process: startNumberedWriter(box, tag) }));
  const progress = () => {
    const from = follower.bytes.length;
    return until("entries from both writers", () => {
      const fresh = follower.bytes.subarray(from);
      return writers.every(({ tag }) => fresh.includes(`"${tag}"`));
    });
  };
  for (let round = 0; round < 3; round++) await progress().then(() => interrupt(box));
  await progress();
  for (const { process } of writers) await process.closeStdin().then(() => process.finished());
  assert.deepEqual(writers.map(({ process }) => [process.code, process.stderr]), [[0, ""], [0, ""]]);
  await box.ok("dlogsend the-end");
  await follower.untilOutput("the-end");
  const sent = writers.map(({ tag, process }) => ({ tag, count: Number(process.stdout) }));
  return { sent, entries: parseJsonLines(follower.lines) };
}

Deno.test("across restarts, a follower gets each entry of running writers exactly once", async () => {
  await using box = await boot();
  const { sent, entries } = await underTraffic(box, restart);
  for (const { tag, count } of sent) assertNumbered(entries, tag, count);
  assert.deepEqual(entries.filter(({ lost }) => lost !== undefined), []);
  await untilStored(box, SOCKETS);
  assert.equal((await box.ok("ls /run/dlog/pipes")).stdout, "");
});

Deno.test("after kill -9, systemd restarts the daemon, and no entry is repeated or lost without a notice", async () => {
  await using box = await boot();
  const { sent, entries } = await underTraffic(box, kill);
  const wasMidRead = entries.some(({ message }) => message === KILL_NOTICE);
  for (const { tag, count } of sent) {
    const numbers = entries.filter((entry) => entry.tag === tag).map(({ message }) => Number(message));
    assert.ok(numbers.every((number, index) => index === 0 || number > numbers[index - 1]!));
    assert.equal(numbers.at(-1), count - 1);
    if (!wasMidRead) assertNumbered(entries, tag, count);
  }
});

for (const [name, interrupt] of [["a restart", restart], ["kill -9", kill]] as const) {
  Deno.test(`an entry that was half read survives ${name}, in both protocols`, async () => {
    await using box = await boot();
    using native = openPipe(box);
    using tizen3 = openPipe(box, TIZEN3_PIPE_REQUEST);
    const halves = [[native, nativeEntry("in two halves")], [tizen3, tizen3Entry("in two halves")]] as const;
    for (const [pipe, entry] of halves) pipe.write(entry.subarray(0, 25));
    assert.deepEqual(await box.messages(), []);
    assert.deepEqual(halves.map(([{ fd }]) => unreadBytes(fd)), [0, 0]);
    await interrupt(box);
    await interrupt(box);
    for (const [pipe, entry] of halves) pipe.write(entry.subarray(25));
    assert.deepEqual(await box.messages(), ["in two halves", "in two halves"]);
  });
}

Deno.test("what is written or asked between two daemons waits for the second, even if the writer exits", async () => {
  await using box = await boot("ExecStartPre=/bin/sh -c 'while [ -e /run/hold ]; do sleep 0.05; done'");
  const pipe = openPipe(box);
  await untilStored(box, SOCKETS + 1);
  box.write("/run/hold", "");
  await box.ok(`systemctl restart --no-block ${UNIT}`);
  await until("the gap", async () => await box.property(UNIT, "SubState") === "start-pre");
  pipe.write(nativeEntry("last words"));
  pipe[Symbol.dispose]();
  const newcomer = box.spawn("dlogsend newcomer");
  await box.ok("systemctl daemon-reexec && rm /run/hold");
  assert.equal((await newcomer.finished()).code, 0);
  assert.deepEqual(await box.messages(), ["last words", "newcomer"]);
});

Deno.test("a stop closes the pipes: the next daemon says so, and writers reconnect and count their drops", async () => {
  await using box = await boot();
  const writer = startProgram(
    box,
    `for await (const _ of Deno.stdin.readable) console.log(dlog.printTo("main", 4, "tag", "line") > 0);`,
  );
  const send = async () => {
    const count = writer.lines.length;
    await writer.write("\n");
    return await until("the writer's result", () => writer.lines[count]);
  };
  assert.equal(await send(), "true");
  await box.ok(`systemctl stop ${UNIT}`);
  await untilStored(box, 0);
  assert.equal(await send(), "false");
  await box.ok(`systemctl start ${UNIT}`);
  assert.equal(await send(), "true");
  const messages = (await box.messages()).map((message) => message.replace(/pid \d+/, "pid N"));
  assert.deepEqual(messages.sort(), [
    "1 entry lost: pid N dropped them because it could not reach the daemon",
    "entries may be lost: systemd closed the pipe of a writer while no daemon was running",
    "line",
    "line",
  ]);
});

Deno.test("as many pipes as the daemon takes, each with a ledger, survive a restart", async () => {
  await using box = await boot();
  raiseFileLimit(8192);
  const pipes = Array.from({ length: 4096 }, () => {
    const ledger = new LossLedger().fd;
    const socket = sendRequest(
      box.path("/run/dlog/main.wr"),
      new Uint8Array(NATIVE_PIPE_REQUEST),
      [ledger],
      Infinity,
    );
    const pipe = new Descriptor(receivePipe(socket, Infinity));
    [socket, ledger].forEach(close);
    return pipe;
  });
  await untilStored(box, SOCKETS + 2 * pipes.length);
  await restart(box);
  pipes.forEach((pipe, index) => pipe.write(nativeEntry(String(index), { monoSec: index })));
  assertNumbered(await box.entries(), "raw", pipes.length);
  for (const pipe of pipes) pipe[Symbol.dispose]();
  await untilStored(box, SOCKETS);
});

Deno.test("a pipe that the daemon closes is closed in the store too, so that its writer notices", async () => {
  await using box = await boot();
  using pipe = openPipe(box);
  pipe.write(new Uint8Array(64).fill(0xff));
  await pipe.untilClosed();
  await untilStored(box, SOCKETS);
  assert.match((await box.messages()).join("\n"), /^1 entry lost: [^\n]*its pipe was closed[^\n]*$/);
});

Deno.test("a socket that has moved or been removed is bound anew, and the old one leaves the store", async () => {
  await using box = await boot();
  box.write("/etc/dlog.conf.d/moved.conf", "radio_write_sock=moved.wr\n");
  await box.ok("rm /run/dlog/main.wr");
  await restart(box);
  await untilStored(box, SOCKETS);
  await box.ok("dlogsend -b main one && dlogsend -b radio two");
  assert.deepEqual(await box.messages("-b main,radio"), ["one", "two"]);
});

Deno.test("the watchdog replaces a daemon that hangs, and what it had not read is kept", async () => {
  await using box = await boot("WatchdogSec=4\nWatchdogSignal=SIGKILL");
  const fed = () => box.property(UNIT, "WatchdogTimestampMonotonic");
  const first = await fed();
  await until("an idle daemon to feed the watchdog", async () => await fed() !== first);
  using pipe = openPipe(box);
  await box.ok(`kill -STOP ${await box.property(UNIT, "MainPID")}`);
  pipe.write(nativeEntry("while it hung"));
  await untilReplaced(box, "STOP");
  assert.match((await box.ok(`journalctl -u ${UNIT}`)).stdout, /Watchdog timeout/);
  assert.deepEqual(await box.messages(), ["while it hung"]);
});

Deno.test("a redirected program survives a restart and a stop, with its unfinished line", async () => {
  await using box = await boot();
  const program = box.spawn("dlog_redirect_stdout -- cat", { user: "nobody" });
  await program.write("first\nin th");
  await until("the first line", async () => (await box.messages()).length > 0);
  await restart(box);
  await program.write("ree ");
  await box.ok(`systemctl stop ${UNIT} && systemctl start ${UNIT}`);
  await program.write("parts\n");
  await program.closeStdin();
  assert.equal((await program.finished()).code, 0);
  assert.deepEqual(await box.messages(), ["first", "in three parts"]);
});
