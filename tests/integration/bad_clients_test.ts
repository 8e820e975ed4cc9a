import { Buffer } from "node:buffer";
import { connect } from "../../src/sys/socket.ts";
import { assert } from "../support/assert.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { BIN, which } from "../support/paths.ts";
import { cpuNs, descriptorCount, wakeups } from "../support/proc.ts";
import {
  Descriptor,
  NATIVE_PIPE_REQUEST,
  nativeEntry,
  request,
  TIZEN3_PIPE_REQUEST,
  tizen3Entry,
} from "../support/raw_client.ts";
import { TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

/** Waits for a fifth of a second in which `measure` stays within `slack`. A spinning daemon never has one. */
function untilQuiet(measure: () => number, slack: number) {
  return until("the daemon to rest", async () => {
    const before = measure();
    await new Promise((resolve) => setTimeout(resolve, 200));
    return measure() - before <= slack;
  });
}

async function startWithFewDescriptors() {
  const log = new TestLog();
  await log.startDaemon({ command: ["/bin/sh", "-c", `ulimit -n 256; exec "${BIN}/dlog_logger"`] });
  return log;
}

const protocols = [
  { name: "Tizen 3's", hello: TIZEN3_PIPE_REQUEST, encode: (message: string) => tizen3Entry(message) },
  { name: "our", hello: NATIVE_PIPE_REQUEST, encode: (message: string) => nativeEntry(message) },
];

for (const { name, hello, encode } of protocols) {
  Deno.test(`garbage on ${name} pipe closes that pipe, is counted, and harms no other writer`, async () => {
    await using log = await TestLog.start();
    using bystander = request(`${log.runtimeDir}/main.wr`, hello);
    const garbage = [
      Buffer.alloc(64, 0xff),
      Buffer.alloc(64),
      Buffer.from("GET / HTTP/1.1\r\n\r\n"),
      tizen3Entry("no NUL").fill(0x41, 21),
    ];
    for (const bytes of garbage) {
      using pipe = request(`${log.runtimeDir}/main.wr`, hello);
      pipe.write(Buffer.concat([encode("before"), bytes]));
      await pipe.untilClosed();
    }
    {
      using pipe = request(`${log.runtimeDir}/main.wr`, hello);
      pipe.write(encode("half of this").subarray(0, 30));
    }
    bystander.write(encode("bystander"));
    const entries = await log.entries("-u", "0");
    assert.deepEqual(entries.filter(({ lost }) => lost === undefined).map(({ message }) => message), [
      ...garbage.map(() => "before"),
      "bystander",
    ]);
    assert.equal(totalLost(entries), garbage.length + 1);
    assert.ok(
      entries.every(({ lost, message }) => lost === undefined || message.includes(`pid ${Deno.pid} sent`)),
    );
  });

  Deno.test(`an entry that comes in pieces on ${name} pipe is joined`, async () => {
    await using log = await TestLog.start();
    using pipe = request(`${log.runtimeDir}/main.wr`, hello);
    const bytes = encode("in pieces");
    for (const [from, to] of [[0, 1], [1, 9], [9, bytes.length - 1]]) {
      pipe.write(bytes.subarray(from, to));
      assert.deepEqual(await log.messages(), []);
    }
    pipe.write(bytes.subarray(-1));
    assert.deepEqual(await log.messages(), ["in pieces"]);
  });
}

Deno.test("a bad or misdirected request closes the connection and does nothing", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["kept"]);
  const toWriteSocket = [[3, 2, 0], [8, 0x42, 0, 1, 0, 0, 0, 0], [4, 3, 0, 0], [0], [2, 1], [3, 0x7f, 0]];
  for (const bytes of toWriteSocket) assert.equal(request(`${log.runtimeDir}/main.wr`, bytes).fd, -1);
  for (const bytes of [TIZEN3_PIPE_REQUEST, NATIVE_PIPE_REQUEST]) {
    assert.equal(request(`${log.runtimeDir}/main.ctl`, bytes).fd, -1);
  }
  const fromTheFuture = request(`${log.runtimeDir}/main.wr`, [8, 0x40, 0, 99, 0, 0, 0, 0]);
  assert.deepEqual([fromTheFuture.fd, fromTheFuture.answer], [-1, [8, 0x40, 1, 1, 93, 0, 0, 0]]);
  assert.deepEqual(await log.messages(), ["kept"]);
});

Deno.test("silent connections and hoarded pipes lock nobody out, and the hoarder loses nothing", async () => {
  await using log = await startWithFewDescriptors();
  using held = new DisposableStack();
  for (let count = 0; count < 300; count++) {
    held.use(new Descriptor(connect(`${log.runtimeDir}/main.${count % 2 ? "wr" : "ctl"}`)));
  }
  const pipes = Array.from(
    { length: 300 },
    () => held.use(request(`${log.runtimeDir}/main.wr`, TIZEN3_PIPE_REQUEST)),
  ).filter(({ fd }) => fd >= 0);
  assert.ok(pipes.length > 10 && pipes.length < 256);
  for (const pipe of pipes) pipe.write(tizen3Entry("hoarder"));
  await log.ok("dlogsend", ["another process"]);
  assert.deepEqual(await log.messages(), [...pipes.map(() => "hoarder"), "another process"]);
});

Deno.test("half entries cannot take unbounded memory", async () => {
  await using log = await TestLog.start();
  using held = new DisposableStack();
  const half = nativeEntry("x".repeat(65000)).subarray(0, 60_000);
  for (let count = 0; count < 200; count++) {
    held.use(request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST)).write(half);
  }
  assert.equal(totalLost(await log.entries()), 200 - Math.floor(8 * 1024 * 1024 / half.length));
});

Deno.test("the daemon frees what departed clients held, and then does not wake at all", async () => {
  await using log = await TestLog.start();
  await log.entries();
  const baseline = descriptorCount(log.daemon.pid);
  await log.ok("dlogsend", ["x"]);
  const follower = log.spawn("dlogutil");
  await follower.untilOutput("x");
  await follower.stop("SIGKILL");
  request(`${log.runtimeDir}/main.ctl`, [4, 3, 0, 0])[Symbol.dispose]();
  new Descriptor(connect(`${log.runtimeDir}/main.wr`))[Symbol.dispose]();
  await until("descriptors to be closed", () => descriptorCount(log.daemon.pid) <= baseline);
  await untilQuiet(() => wakeups(log.daemon.pid), 0);
});

testIf(
  [needsProgram("prlimit")],
  "out of descriptors, the daemon does not spin, and recovers unaided",
  async () => {
    await using log = await TestLog.start();
    const limit = (soft: number) =>
      log.ok(which("prlimit")!, [`--pid=${log.daemon.pid}`, `--nofile=${soft}:`]);
    await limit(3);
    const sender = log.spawn("dlogsend", ["patient"]);
    await log.daemon.untilOutput("too many open files", "stderr");
    await untilQuiet(() => cpuNs(log.daemon.pid), 5e6);
    await limit(1024);
    assert.equal((await sender.finished()).code, 0);
    assert.deepEqual(await log.messages(), ["patient"]);
    assert.equal(log.daemon.stderr.split("\n").length, 2);
  },
);
