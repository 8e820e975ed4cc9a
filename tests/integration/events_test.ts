import { Errno } from "../../src/sys/errno.ts";
import { assert } from "../support/assert.ts";
import { Liblog, loggerRecord, needsLiblog } from "../support/liblog.ts";
import { datagram, dump, intEvent, Lid, send, startLogd } from "../support/logd_client.ts";
import { testIf } from "../support/needs.ts";
import { exists } from "../support/paths.ts";
import { TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const TAGS = "2722 battery (level|1|6),(charge|2),(heat|5),(source|3)\n";
const WRITE = `console.log(dlog.writeEvent(2722, 87, 4100n, { float: 31 }, "usb\\x1b"));`;

Deno.test("an event from the library is readable in logcat, dlogutil, JSON, libdlogutil and the daemon's files", async () => {
  await using log = await startLogd({}, TAGS);
  const file = `${log.dir}/events.log`;
  log.configure({
    dlog_logger_conf_events: `dlogutil -b events -v tag -f ${file} battery`,
    epoll_time_ms: 0,
  });
  await log.restartDaemon();
  const writer = await log.program(WRITE).finished();
  assert.equal(writer.stdout, "34\n", writer.stderr);
  send(log, datagram(Lid.EVENTS, intEvent(5, 6)));
  const line = "I/battery : [87,4100,31.000000,usb\\x1B]";
  const lines = async (tool: string, ...args: string[]) =>
    (await log.ok(tool, ["-d", "-b", "events", "-v", "tag", ...args])).lines;
  assert.deepEqual(await lines("logcat"), ["--------- beginning of events", line, "I/[5]     : 6"]);
  assert.equal(
    (await lines("logcat", "-v", "descriptive", "-e", "4100"))[1],
    "I/battery : [level=87%,charge=4100,heat=31.000000,source=usb\\x1B]",
  );
  assert.deepEqual(await lines("dlogutil", "battery"), [line]);
  const [{ tag, message, pid, tid }] = await log.entries("-b", "events");
  assert.deepEqual([tag, message, pid, tid], [
    "battery",
    "[87,4100,31.000000,usb\x1b]",
    writer.pid,
    writer.pid,
  ]);
  const reader = await log.program(`
    for await (const { tag, message } of dlogutil.openLog({ buffers: ["events"], mode: "dump" })) console.log(tag, message);
  `).finished();
  assert.deepEqual(reader.lines, [`battery ${message}`, "[5] 6"]);
  await until("the daemon's file", () => exists(file) && Deno.readTextFileSync(file) === line + "\n");
});

testIf([needsLiblog], "liblog reads the library's events from logdr, and logcat reads liblog's", async () => {
  using liblog = new Liblog();
  await using log = await startLogd();
  await log.program(WRITE).finished();
  const [{ payload, id }] = (await dump(log)).records;
  assert.equal(
    liblog.format(loggerRecord(payload, id), ["tag"]).toString(),
    "I/[2722]  : [87,4100,31.000000,usb\x1b]\n",
  );
  send(log, datagram(Lid.EVENTS, liblog.encodeEvent(9, [[-1, [2n ** 62n, "é"]], { float: 0.5 }])!));
  const { lines } = await log.ok("logcat", ["-t", "1", "-b", "events", "-v", "raw"]);
  assert.equal(lines[1], "[[-1,[4611686018427387904,é]],0.500000]");
});

Deno.test("events survive logcat -B and --dumpfile, and malformed ones are shown as such", async () => {
  await using log = await startLogd({}, TAGS);
  send(
    log,
    ...[intEvent(2722, 5), intEvent(2722, 5).subarray(0, 7), [1]].map((payload) =>
      datagram(Lid.EVENTS, payload)
    ),
  );
  const expected = ["I/battery : 5", "I/battery : [malformed event]!", "I/[?]     : [malformed event]!"];
  assert.deepEqual((await log.ok("dlogutil", ["-d", "-b", "events", "-v", "tag"])).lines, expected);
  const input = (await log.ok("logcat", ["-dB", "-b", "events"])).bytes;
  assert.deepEqual((await log.ok("dlogutil", ["--dumpfile", "-", "-v", "tag"], { input })).lines, expected);
});

Deno.test("a bad line in event-log-tags is named by the daemon and by logcat", async () => {
  await using log = await startLogd({}, "1 one\ntwo 2\n");
  await log.daemon.untilOutput("event-log-tags:2: ignored", "stderr");
  assert.match((await log.ok("logcat", ["-d", "-b", "events"])).stderr, /event-log-tags:2: ignored/);
});

Deno.test("writeEvent returns errors and never throws, and an undelivered event leaves a notice", async () => {
  await using log = await TestLog.start();
  const calls = `[[-1], [1, null], [1, "a".repeat(5000)], [1, { get float() { throw 1; } }], [1, 2]]`;
  const source = `console.log(${calls}.map((args) => -dlog.writeEvent(...args)).join());`;
  const { EINVAL, EMSGSIZE, EIO, ENOTCONN, EPERM } = Errno;
  assert.equal(
    (await log.program(source).finished()).stdout,
    `${[EINVAL, EINVAL, EMSGSIZE, EIO, ENOTCONN]}\n`,
  );
  assert.equal(await until("the notice", async () => totalLost(await log.entries()) || undefined), 1);
  const denied = await log.program("console.log(-dlog.writeEvent(1, 2));", { permissions: [] }).finished();
  assert.equal(denied.stdout, `${EPERM}\n`);
});

Deno.test("a burst of events just before exit is stored or counted, with the daemon stopped", async () => {
  await using log = await startLogd({ write_timeout_ms: 20 });
  await log.daemon.pause();
  const writer = await log.program(`
    let stored = 0;
    for (let index = 0; index < 2000; index++) if (dlog.writeEvent(1, index) > 0) stored++;
    console.log(stored);`).finished();
  log.daemon.signal("SIGCONT");
  const stored = Number(writer.stdout);
  assert.ok(stored > 0 && stored < 2000, writer.stdout + writer.stderr);
  assert.equal((await log.entries("-b", "events")).length, stored);
  await until("the notices", async () => totalLost(await log.entries()) >= 2000 - stored);
  assert.equal(totalLost(await log.entries()), 2000 - stored);
});

Deno.test("a writer of events waits for a busy daemon, and finds a restarted one", async () => {
  await using log = await startLogd();
  const writer = log.program(`
    for (let index = 0; index < 3000; index++) dlog.writeEvent(1, index);
    console.log("sent");
    await Deno.stdin.read(new Uint8Array(1));
    dlog.writeEvent(1, 3000);`);
  await writer.untilOutput("sent");
  await log.restartDaemon();
  await writer.closeStdin();
  await writer.finished();
  assert.deepEqual(await log.messages("-b", "all"), Array.from({ length: 3001 }, (_, index) => `${index}`));
});

Deno.test("events that cannot be delivered leave two notices with their count, and none with plog=0", async () => {
  for (const plog of [1, 0]) {
    await using log = await TestLog.start({ plog });
    await log.program("for (let index = 0; index < 5000; index++) dlog.writeEvent(1, index);").finished();
    assert.deepEqual((await log.entries()).map(({ lost }) => lost), plog ? [1, 4999] : []);
  }
});
