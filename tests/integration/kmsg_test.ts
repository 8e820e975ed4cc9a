import { assert } from "../support/assert.ts";
import { kmsgDouble } from "../support/kmsg_double.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { BIN, which } from "../support/paths.ts";
import { cpuNs } from "../support/proc.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const records = (...sequences: number[]) => sequences.map((n) => `6,${n},${n}000000,-;record ${n}`);
const OVERRUN = "the kernel overwrote its messages before they were read";

Deno.test("a record becomes an entry with the kernel's time and both times of receipt", async () => {
  await using log = new TestLog();
  using device = await kmsgDouble(log);
  device.emit("3,7,5140900,-;usb 1-1: caf\\xc3\\xa9\\x0asecond", " SUBSYSTEM=usb", " DEVICE=c189:1");
  await log.startDaemon();
  const [{ recv_mono, recv_real, ...rest }, ...others] = await log.entries("-b", "kmsg");
  assert.deepEqual([rest, ...others], [
    {
      buffer: "kmsg",
      priority: "E",
      tag: "DEVKMSG",
      message: "usb 1-1: café\nsecond",
      sent_mono: "5.140900000",
    },
  ]);
  assert.ok(Number(recv_mono) > 0 && Number(recv_real) > 0);
  const follower = log.spawn("dlogutil", ["-b", "kmsg", "-v", "tag"]);
  await follower.untilOutput("second");
  device.emit("4,8,6000000,-;live");
  await follower.untilOutput("W/DEVKMSG : live\n");
});

for (const signal of ["SIGTERM", "SIGKILL"] as const) {
  Deno.test(`after ${signal} the next daemon resumes at the right record, and counts those it missed`, async () => {
    await using log = new TestLog();
    using device = await kmsgDouble(log);
    for (const held of [[0, 1], [0, 1, 2], [6, 7]]) {
      device.emit(...records(...held));
      await log.startDaemon();
      await log.daemon.stop(signal);
    }
    await log.startDaemon();
    assert.deepEqual(await log.messages("-b", "kmsg"), [
      "record 0",
      "record 1",
      "record 2",
      `3 entries lost: ${OVERRUN}`,
      "record 6",
      "record 7",
    ]);
  });
}

Deno.test("a ring that has outlived a reboot takes the new boot's records from the first", async () => {
  await using log = new TestLog();
  using device = await kmsgDouble(log);
  device.emit(...records(50));
  await log.startDaemon();
  await log.daemon.stop();
  Deno.writeTextFileSync(`${log.runtimeDir}/kmsg.boot_id`, `${crypto.randomUUID()}\n`);
  device.emit(...records(0));
  await log.startDaemon();
  assert.deepEqual(await log.messages("-b", "kmsg", "-u", "0"), ["record 50", "record 0"]);
});

testIf([needsProgram("strace")], "EPIPE from the device is a loss notice, and reading goes on", async () => {
  await using log = new TestLog();
  using device = await kmsgDouble(log);
  device.emit(...records(10));
  // The first and third reads fail as the kernel's do after an overrun.
  const fault = ["-P", device.path, "-e", "trace=read", "-e", "inject=read:error=EPIPE:when=1..3+2"];
  await log.startDaemon({
    command: [which("strace")!, "-D", "-o", "/dev/null", ...fault, `${BIN}/dlog_logger`],
  });
  device.emit(...records(15));
  assert.deepEqual(await log.messages("-b", "kmsg", "*:S", "DEVKMSG"), [
    `entries may be lost: ${OVERRUN}`,
    "record 10",
    `4 entries lost: ${OVERRUN}`,
    "record 15",
  ]);
});

Deno.test("a FIFO's writers can come and go, and the daemon sleeps between them", async () => {
  await using log = new TestLog();
  const device = await kmsgDouble(log);
  await log.startDaemon();
  device[Symbol.dispose]();
  for (const record of records(1, 2)) {
    await log.ok("/bin/sh", ["-c", 'echo "$0" > "$1"', record, device.path]);
  }
  assert.deepEqual(await log.messages("-b", "kmsg"), ["record 1", "record 2"]);
  let last = -1;
  await until("the daemon to sleep", () => last === (last = cpuNs(log.daemon.pid)));
});

Deno.test("without the device there is one warning, and the other buffers work", async () => {
  await using log = new TestLog();
  log.configure({ handle_kmsg: 1, kmsg_device: `${log.dir}/missing` });
  await log.startDaemon();
  await log.ok("dlogsend", ["fine"]);
  assert.deepEqual(await log.messages("-b", "all"), ["fine"]);
  assert.match(
    (await log.daemon.stop()).stderr,
    /^dlog_logger: kernel messages are not collected: .*handle_kmsg=0\n$/,
  );
});

Deno.test("a reader waits for a daemon that is starting, of whose sockets systemd has made only the core ones", async () => {
  await using log = new TestLog();
  using device = await kmsgDouble(log);
  device.emit(...records(1));
  await log.startDaemon();
  const [main, kmsg] = ["main", "kmsg"].map((name) => `${log.runtimeDir}/${name}.ctl`);
  await log.ok("dlogutil", ["-b", "kmsg", "-g"]);
  await log.daemon.pause();
  Deno.renameSync(kmsg, `${kmsg}.later`);
  const sockets = () => Deno.readTextFileSync("/proc/net/unix").split(main).length;
  const before = sockets();
  const reader = log.spawn("dlogutil", ["-d", "-b", "kmsg", "-v", "raw"]);
  await until("the reader to ask for main", () => sockets() > before);
  Deno.renameSync(`${kmsg}.later`, kmsg);
  log.daemon.signal("SIGCONT");
  assert.deepEqual([(await reader.finished()).stderr, reader.stdout], ["", "record 1\n"]);
});
