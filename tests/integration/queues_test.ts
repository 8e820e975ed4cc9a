import { close, Open, open } from "../../src/sys/fd.ts";
import { createMemoryFile } from "../../src/sys/memory_file.ts";
import { createPipe } from "../../src/sys/pipe.ts";
import { assert } from "../support/assert.ts";
import { BIN } from "../support/paths.ts";
import { descriptorCount, queueBytes } from "../support/proc.ts";
import { puppet } from "../support/puppet.ts";
import { NATIVE_PIPE_REQUEST, nativeEntry, request } from "../support/raw_client.ts";
import { CIRCLE_BYTES, HEADER_BYTES, offer, offerQueue, Word } from "../support/raw_queue.ts";
import { TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const socketOf = (log: TestLog) => `${log.runtimeDir}/main.wr.queue`;
const numbers = (count: number) => Array.from({ length: count }, (_, index) => index);
const numbered = (count: number) => numbers(count).map((index) => `entry ${index}`);

/** The daemon cannot add the suffix to this path, so it serves the buffer as one that is too old for queues does. */
function withoutQueues(log: TestLog) {
  return { main_write_sock: `${log.dir}/`.padEnd(107, "w") };
}

Deno.test("programs that log and exit while the daemon is stopped wait for nothing and lose nothing", async () => {
  await using log = await TestLog.start({ write_timeout_ms: 3_600_000 });
  await log.daemon.pause();
  await log.ok("dlogsend", ["first"]);
  await log.program(`dlog.printTo("main", 4, "t", "second"); Deno.kill(Deno.pid, "SIGKILL");`, {
    permissions: ["-A"],
  })
    .finished();
  // More than the daemon accepts in one turn.
  for (const index of numbers(100)) {
    using queue = offerQueue(socketOf(log));
    queue.append(nativeEntry(`entry ${index}`, { monoSec: index }));
  }
  log.daemon.signal("SIGCONT");
  assert.deepEqual(await log.messages(), [...numbered(100), "first", "second"]);
});

for (const kind of ["a queue", "a pipe"]) {
  Deno.test(`with write_timeout_ms=0, a program's first entries arrive through ${kind}`, async () => {
    await using log = new TestLog({ write_timeout_ms: 0 });
    if (kind === "a pipe") log.configure(withoutQueues(log));
    await log.startDaemon();
    // A pipe has to be asked for, and a loaded machine can keep the daemon from answering in time.
    const writer = await until("a prompt answer", async () => {
      const candidate = puppet(log);
      return (await candidate.ask(`log("t${candidate.pid}", 20)`) === 20 || kind === "a queue") && candidate;
    });
    assert.deepEqual(await log.messages("-s", `t${writer.pid}`, "--pid", `${writer.pid}`), numbered(20));
    assert.equal(queueBytes(writer.pid).length, kind === "a queue" ? 1 : 0);
  });
}

Deno.test("however often the daemon is killed in a flood, each accepted entry arrives exactly once", async () => {
  await using log = await TestLog.start({ main_size: "64M" });
  const source = (tag: string) =>
    `let count = 0, isRunning = true;
    Deno.stdin.read(new Uint8Array(1)).then(() => isRunning = false);
    while (isRunning) {
      for (let burst = 0; burst < 200; burst++) if (dlog.printTo("main", 4, "${tag}", "%d", count) > 0) count++;
      if (count % 10_000 < 200) console.log(count);
      await new Promise((resolve) => setTimeout(resolve, 5));
    }
    console.log(count);`;
  const writers = ["one", "two"].map((tag) => ({ tag, process: log.program(source(tag)) }));
  for (let kills = 0; kills < 4; kills++) {
    for (const { process } of writers) {
      const last = Number(process.lines.at(-1) ?? 0);
      await until("more entries", () => Number(process.lines.at(-1)) > last + 200);
    }
    await log.restartDaemon("SIGKILL");
  }
  for (const { process } of writers) await process.closeStdin().then(() => process.finished());
  for (const { tag, process } of writers) {
    const { lines } = await log.ok("dlogutil", ["-d", "-u", "0", "-v", "raw", "-s", tag, "DLOG:S"]);
    assert.deepEqual(
      lines.filter((line) => !line.includes("lost")).map(Number),
      numbers(Number(process.lines.at(-1))),
    );
  }
});

for (const next of ["logs again", "exits"]) {
  Deno.test(`what a killed daemon had not read arrives once its writer ${next}`, async () => {
    await using log = await TestLog.start();
    const writer = puppet(log);
    await writer.ask(`log("early")`);
    await log.entries();
    await log.daemon.pause();
    assert.equal(await writer.ask(`log("t", 100)`), 100);
    await log.restartDaemon("SIGKILL");
    await (next === "exits" ? writer.end() : writer.ask(`log("late")`));
    const entries = (await log.entries()).filter(({ tag }) => tag !== "DLOG");
    assert.deepEqual(entries.filter(({ tag }) => tag === "t").map(({ message }) => message), numbered(100));
    assert.equal(entries.length, next === "exits" ? 101 : 102);
  });
}

Deno.test("a writer moves its queue and counts to a pipe for an older daemon, and comes back for a newer", async () => {
  await using log = new TestLog();
  const older = withoutQueues(log);
  const newer = { main_write_sock: `${log.dir}/w` };
  log.configure(newer);
  await log.startDaemon();
  const writer = puppet(log);
  await writer.ask(`log("early")`);
  await log.entries();
  await log.daemon.pause();
  await writer.ask(`log("t", 3000)`);
  await log.daemon.stop("SIGKILL");
  const accepted = await writer.ask(`{ let count = 0; while (log("absent")) count++; count }`);
  log.configure(older);
  await log.startDaemon();
  Deno.removeSync(newer.main_write_sock);
  Deno.symlinkSync(older.main_write_sock, newer.main_write_sock);
  assert.equal(await writer.ask(`log("late")`), 1);
  assert.deepEqual(queueBytes(writer.pid), []);
  const entries = await log.entries();
  assert.deepEqual(entries.filter(({ tag }) => tag === "t").map(({ message }) => message), numbered(3000));
  assert.deepEqual([entries.filter(({ tag }) => tag === "absent").length, totalLost(entries)], [accepted, 1]);
  await log.daemon.stop();
  Deno.removeSync(newer.main_write_sock);
  log.configure(newer);
  await log.startDaemon();
  assert.equal(await writer.ask(`log("last")`), 1);
  assert.equal(queueBytes(writer.pid).length, 1);
});

Deno.test("entries of queues and pipes that waited are stored in the order of sending", async () => {
  await using log = await TestLog.start();
  using one = offerQueue(socketOf(log));
  using two = offerQueue(socketOf(log), { start: 2 ** 32 - 100 });
  using pipe = request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST);
  await log.entries();
  await log.daemon.pause();
  for (const index of numbers(60)) {
    const frame = nativeEntry(`entry ${index}`, { monoSec: index });
    if (index % 3 === 0) pipe.write(frame);
    else (index % 3 === 1 ? one : two).append(frame);
  }
  [one, two].forEach((queue) => queue.ring());
  log.daemon.signal("SIGCONT");
  assert.deepEqual(await log.messages("-u", "0"), numbered(60));
});

Deno.test("with no reader, entries reach a file, and a queue that goes quiet keeps few pages", async () => {
  await using log = new TestLog({ epoll_time_ms: 0 });
  log.configure({ dlog_logger_conf_0: `dlogutil -b main -v raw -f ${log.dir}/kept t *:S` });
  await log.startDaemon();
  const writer = puppet(log);
  assert.equal(await writer.ask(`log("flood", 30_000) + log("t", 3)`), 30_003);
  await until("the file", () => Deno.readTextFileSync(`${log.dir}/kept`).includes("entry 2"));
  await until(
    () => `few pages, not ${queueBytes(writer.pid)} bytes`,
    () => queueBytes(writer.pid)[0] <= 16_000,
  );
  assert.equal(await writer.ask(`log("again", 30_000)`), 30_000);
  assert.deepEqual(
    await log.messages("-s", "again", "--grep", "^entry").then((all) => all.slice(-30_000)),
    numbered(30_000),
  );
});

Deno.test("an entry has the name in its queue, cleaned, though the writer had gone before the daemon looked", async () => {
  await using log = await TestLog.start();
  await log.daemon.pause();
  {
    using queue = offerQueue(socketOf(log), { name: "short\x1b[2J\n\0hidden" });
    queue.append(nativeEntry("hello"));
  }
  log.daemon.signal("SIGCONT");
  assert.deepEqual((await log.entries()).map((entry) => Reflect.get(entry, "process")), ["short?[2J?"]);
});

Deno.test("a writer that scribbles or dies in mid-entry is counted, and harms nobody else", async () => {
  await using log = await TestLog.start();
  using honest = offerQueue(socketOf(log));
  using hostile = offerQueue(socketOf(log));
  const harms: [() => void, RegExp][] = [
    [() => hostile.append(new Uint8Array(64).fill(0xff)), /had an entry with .*; 64 bytes were skipped/],
    [() => hostile.append(nativeEntry("cut").subarray(0, 30)), /had only part of an entry; 30 bytes/],
    [() => hostile.words[Word.WRITE] += CIRCLE_BYTES + 1, /had a position outside it/],
    [() => hostile.words[Word.WRITE] -= 5, /had a position outside it/],
  ];
  for (const [harm, notice] of harms) {
    await log.ok("dlogutil", ["-c"]);
    harm();
    hostile.ring();
    await until("the notice", async () => (await log.entries()).length > 0);
    hostile.append(nativeEntry("recovered", { monoSec: 2 }));
    honest.append(nativeEntry("unharmed"));
    [hostile, honest].forEach((queue) => queue.ring());
    const [first, ...rest] = await log.messages("-u", "0");
    assert.match(first, notice);
    assert.deepEqual(rest.sort(), ["recovered", "unharmed"]);
  }
  await log.ok("dlogutil", ["-c"]);
  hostile.words[Word.CLAIM] += 40;
  hostile[Symbol.dispose]();
  assert.deepEqual(await log.messages(), [`1 entry lost: pid ${Deno.pid} ended while it wrote an entry`]);
});

Deno.test("an offer of anything but a queue is refused with a notice, and leaves nothing open", async () => {
  await using log = await TestLog.start();
  await log.entries();
  const openBefore = descriptorCount(log.daemon.pid);
  const pipe = createPipe();
  assert.ok(typeof pipe !== "number");
  const blank = createMemoryFile("blank", HEADER_BYTES + CIRCLE_BYTES);
  Deno.writeFileSync(`${log.dir}/file`, new Uint8Array(HEADER_BYTES + CIRCLE_BYTES));
  const cases: [number, RegExp, Uint8Array?][] = [
    [-1, /no sealed memory file/],
    [pipe.readFd, /no sealed memory file/],
    [open(`${log.dir}/file`, Open.READ_WRITE), /no sealed memory file/],
    [createMemoryFile("small", 8192), /no queue has 8192 bytes/],
    [open(`/proc/self/fd/${blank}`, Open.READ), /cannot be mapped/],
    [blank, /its header is damaged/],
    [pipe.writeFd, /it is no offer/, new Uint8Array(8)],
  ];
  for (const [fd, why, bytes] of cases) {
    using socket = offer(socketOf(log), fd, bytes);
    await socket.untilClosed();
    close(fd);
    assert.match((await log.messages("-u", "0")).at(-1)!, why);
  }
  await until("the descriptors to be closed", () => descriptorCount(log.daemon.pid) <= openBefore);
});

Deno.test("past the limit on writers, the greediest gives way, and a queue that is offered twice is read once", async () => {
  await using log = new TestLog();
  await log.startDaemon({ command: ["/bin/sh", "-c", `ulimit -n 200; exec ${BIN}/dlog_logger`] });
  const writer = puppet(log);
  await writer.ask(`log("modest")`);
  using crowd = new DisposableStack();
  for (const index of numbers(150)) {
    const queue = crowd.use(offerQueue(socketOf(log)));
    queue.append(nativeEntry(`entry ${index}`, { monoSec: index }));
    crowd.use(offer(socketOf(log), queue.fd));
  }
  await writer.ask(`log("modest")`);
  assert.deepEqual(await log.messages(), [...numbered(150), "entry 0", "entry 0"]);
});

Deno.test("a daemon that inherits more streams than its limit allows still gives out pipes", async () => {
  await using log = await TestLog.start();
  using streams = new DisposableStack();
  for (const _ of numbers(110)) {
    streams.use(request(`${log.runtimeDir}/main.wr`, [10, 0x50, 0, 1, 0, 0, 0, 0, 4, 0x74]));
  }
  await log.daemon.stop();
  await log.startDaemon({ command: ["/bin/sh", "-c", `ulimit -n 256; exec ${BIN}/dlog_logger`] });
  using pipe = request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST);
  pipe.write(nativeEntry("by pipe"));
  await log.ok("dlogsend", ["by queue"]);
  assert.deepEqual(await log.messages(), ["by pipe", "by queue"]);
});
