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
import { offerQueue } from "../support/raw_queue.ts";
import { parseJsonLines } from "../support/test_log.ts";
import { until } from "../support/until.ts";
import { Container, UNIT } from "./support/container.ts";
import { assertNumbered, startNumberedWriter, startProgram } from "./support/traffic.ts";

const SOCKETS = 12;
/** The two ends of a shelf. */
const SHELF = 2;
const MAX_PID1_CPU_S = 2;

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

function untilStored(box: Container, count: number) {
  let stored = -1;
  return until(
    () => `${count} stored descriptors, not ${stored}`,
    async () => (stored = Number(await box.property(UNIT, "NFileDescriptorStore"))) === count,
  );
}

/** The user and system time of the container's systemd. */
function pid1CpuS(box: Container) {
  const [user, system] = box.read("/proc/1/stat").split(" ").slice(13, 15).map(Number);
  return (user + system) / 100;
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
  await untilStored(box, SOCKETS + SHELF);
  assert.equal((await box.ok("ls /run/dlog/pipes")).stdout, "pqueues+main\n");
});

Deno.test("after kill -9, systemd restarts the daemon, and each entry arrives exactly once", async () => {
  await using box = await boot();
  const { sent, entries } = await underTraffic(box, kill);
  for (const { tag, count } of sent) assertNumbered(entries, tag, count);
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

Deno.test("an entry starts a daemon that was stopped, and only pipes are closed by the stop", async () => {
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
  assert.equal(await send(), "true");
  await until("a daemon", async () => await box.property(UNIT, "ActiveState") === "active");
  await box.ok(`systemctl stop ${UNIT} && dlogsend brief`);
  assert.deepEqual(await box.messages(), ["line", "line", "brief"]);

  using _pipe = openPipe(box);
  await box.ok(`dlogutil -c && systemctl stop ${UNIT}`);
  assert.deepEqual(await box.messages(), [
    "entries may be lost: systemd closed the pipe of a writer while no daemon was running",
  ]);
  await box.ok(`dlogutil -c && systemctl stop dlog_logger.socket ${UNIT}`);
  assert.deepEqual(await box.messages("-b main"), [
    "entries may be lost: systemd closed the writers' queues while no daemon was running",
  ]);
});

Deno.test("a boot does not wait for the daemon, whose sockets take entries meanwhile, and it is stopped late", async () => {
  await using box = await boot();
  box.write(
    `/etc/systemd/system/${UNIT}.d/slow.conf`,
    "[Service]\nExecStartPre=/bin/sh -c 'until [ -e /run/logged ]; do sleep 0.05; done'\n",
  );
  box.write(
    "/etc/dlog.conf.d/file.conf",
    "dlog_logger_conf_0=dlogutil -b main -v raw -f /var/log/dlog/kept\n",
  );
  box.write(
    "/etc/systemd/system/early.service",
    `[Service]\nType=oneshot\nRemainAfterExit=yes\nExecStart=dlogsend early\nExecStart=touch /run/logged
    ExecStop=sleep 1\nExecStop=dlogsend late\n[Install]\nWantedBy=multi-user.target\n`,
  );
  await box.ok("systemctl enable early.service");
  await box.reboot();
  assert.deepEqual(await box.messages(), ["early"]);
  await box.reboot();
  assert.match(box.read("/var/log/dlog/kept"), /^early\nlate\n/m);
});

Deno.test("as many queues as the daemon takes cost systemd little, and outlive both the daemon and their writers", async () => {
  await using box = await boot();
  raiseFileLimit(16_384);
  const cpuBeforeS = pid1CpuS(box);
  using stack = new DisposableStack();
  const queues = [];
  while (queues.length < 4096) {
    queues.push(stack.use(offerQueue(box.path("/run/dlog/main.wr.queue"))));
    if (queues.length % 1024 === 0) await box.entries();
  }
  await untilStored(box, SOCKETS + SHELF * queues.length / 128);
  await box.ok(`kill -STOP ${await box.property(UNIT, "MainPID")}`);
  queues.forEach((queue, index) => queue.append(nativeEntry(String(index), { monoSec: index })));
  stack.dispose();
  await kill(box);
  await kill(box);
  assert.deepEqual(await box.messages(), queues.map((_, index) => String(index)));
  assert.ok(pid1CpuS(box) - cpuBeforeS <= MAX_PID1_CPU_S);
});

Deno.test("as many pipes as the daemon takes, each with a ledger, cost systemd little and survive a restart", async () => {
  await using box = await boot();
  raiseFileLimit(8192);
  const cpuBeforeS = pid1CpuS(box);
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
  await restart(box);
  pipes.forEach((pipe, index) => pipe.write(nativeEntry(String(index), { monoSec: index })));
  assertNumbered(await box.entries(), "raw", pipes.length);
  // The last is on a shelf, which must let go of it too.
  pipes.at(-1)!.write(new Uint8Array(64).fill(0xff));
  await pipes.at(-1)!.untilClosed();
  for (const pipe of pipes) pipe[Symbol.dispose]();
  await until("the records to go", async () => (await box.ok("ls /run/dlog/pipes")).stdout === "");
  assert.ok(pid1CpuS(box) - cpuBeforeS <= MAX_PID1_CPU_S);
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
  // The unit's socket is still the one that was removed.
  await box.ok(
    `systemctl restart ${UNIT} && dlogutil -c -b system && systemctl stop ${UNIT} && systemctl start ${UNIT}`,
  );
  using pipe = openPipe(box);
  pipe.write(nativeEntry("by pipe"));
  assert.deepEqual(await box.messages("-b main,radio"), ["by pipe", "one", "two"]);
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
