import { Buffer } from "node:buffer";
import { Errno } from "../../src/sys/errno.ts";
import { assert } from "../support/assert.ts";
import { BackendLog, BACKENDS } from "../support/backends.ts";
import {
  command,
  datagram,
  dump,
  intEvent,
  Lid,
  LogdReader,
  openSocket,
  send,
  SOME_TIME,
  startLogd,
  text,
} from "../support/logd_client.ts";
import { needsRoot, testIf } from "../support/needs.ts";
import { exists, ROOT } from "../support/paths.ts";
import { descriptorCount } from "../support/proc.ts";
import { NOBODY } from "../support/process.ts";
import { TestLog, totalLost } from "../support/test_log.ts";
import { until } from "../support/until.ts";

/** Entries that do not compress, numbered from 0. */
const noise = (count: number) =>
  Array.from(
    { length: count },
    (_, index) =>
      datagram(
        Lid.MAIN,
        text(`${index} ${Buffer.from(crypto.getRandomValues(new Uint8Array(300))).toString("base64")}`),
      ),
  );

Deno.test("datagrams sent to logdw come back through logdr, logcat and dlogutil", async () => {
  await using log = await startLogd({}, "42 answer\n");
  const payloads = [text("a"), text("b"), intEvent(42, 7), text("d"), text("e")];
  send(log, ...payloads.map((payload, id) => datagram(id, payload)));
  const sender = { pid: Deno.pid, tid: 43, uid: Deno.uid() };
  assert.deepEqual(
    (await dump(log)).records.map(({ tag: _, message: __, ...record }) => record),
    payloads.map((payload, id) => ({ ...sender, sec: SOME_TIME, nsec: 6e6, id, payload })),
  );
  const expected = [["main", "a"], ["radio", "b"], ["events", "7"], ["system", "d"], ["crash", "e"]];
  assert.deepEqual(
    (await log.ok("logcat", ["-d", "-b", "all"])).lines,
    expected.flatMap(([buffer, message]) => [
      `--------- beginning of ${buffer}`,
      `01-02 03:04:05.006 ${String(Deno.pid).padStart(5)}    43 ${
        buffer === "events" ? "I answer" : "W net   "
      }  : ${message}`,
    ]),
  );
  const entries = await log.entries("-b", "all");
  assert.deepEqual(entries.map(({ buffer, message }) => [buffer, message]), expected);
  for (const { pid, tid, uid, sent_real } of entries) {
    assert.deepEqual({ pid, tid, uid, sent_real }, { ...sender, sent_real: `${SOME_TIME}.006000000` });
  }
});

Deno.test("without handle_logd there are no sockets and no events buffer", async () => {
  await using log = await TestLog.start();
  assert.equal(exists(`${log.dir}/socket`), false);
  const { code, stderr } = await log.run("logcat", ["-d", "-b", "events"]);
  assert.equal(code, 1);
  assert.match(stderr, /keeps no events buffer/);
});

Deno.test("a folder that cannot be used costs one warning, and the rest goes on", async () => {
  await using log = new TestLog({ handle_logd: 1 });
  Deno.writeTextFileSync(`${log.dir}/socket`, "");
  await (await log.startDaemon()).untilOutput("handle_logd is ignored", "stderr");
  await log.ok("dlogsend", ["still here"]);
  assert.deepEqual(await log.messages(), ["still here"]);
});

Deno.test("logdr and logd have the control socket's permissions, and open no stricter buffer", async () => {
  await using log = await startLogd({ main_ctl_sock_rights: "0660", radio_ctl_sock_rights: "0200" });
  const access = (path: string) => {
    const { mode, uid, gid } = Deno.statSync(path);
    return [mode! & 0o777, uid, gid];
  };
  assert.equal(access(`${log.dir}/socket/logdw`)[0], 0o222);
  assert.equal(access(`${log.dir}/socket/logdr`)[0], 0o660);
  for (const name of ["logdr", "logd"]) {
    assert.deepEqual(access(`${log.dir}/socket/${name}`), access(`${log.runtimeDir}/main.ctl`));
  }
  send(log, datagram(Lid.RADIO, text("secret")), datagram(Lid.SYSTEM, text("open")));
  assert.deepEqual((await dump(log)).messages, ["open"]);
  await command(log, "clear 1");
  assert.deepEqual(await log.messages("-b", "radio"), ["secret"]);
  assert.match(log.daemon.stderr, /leave out radio/);
});

Deno.test("liblog's dropped event, and datagrams that cannot be stored, become loss notices", async () => {
  await using log = await startLogd();
  const unusable = [datagram(Lid.STATS, intEvent(1, 1)), datagram(Lid.KERNEL, text("k")), datagram(200, [1])];
  send(log, datagram(Lid.EVENTS, intEvent(1006, 17)), ...unusable, datagram(0, []), Buffer.from([0]));
  const entries = await log.entries("-b", "all");
  assert.deepEqual(entries.map(({ lost }) => lost), [17, 1, 1, 1, 1, 1]);
  assert.ok(entries.every(({ pid, buffer }) => pid === Deno.pid && buffer === "main"));
  const notice = `17 entries lost: pid ${Deno.pid} could not send to logdw`;
  assert.equal((await dump(log, "lids=0 pid=1")).messages[0], notice);
  assert.equal((await log.ok("logcat", ["-d", "-s", "net", "--uid", "5", "-v", "raw"])).lines[1], notice);
});

Deno.test("odd payloads are kept, and ten equal ones stay ten", async () => {
  await using log = await startLogd();
  const odd = [text("cut").subarray(0, -1), Buffer.from("\x04no tag"), text("loud", "t", 200), [4]];
  send(log, ...odd.map((payload) => datagram(0, payload)), datagram(0, text("when"), { nsec: 2e9 }));
  const entries = await log.entries();
  assert.deepEqual(entries.map(({ priority, tag, message }) => `${priority}/${tag}/${message}`), [
    "W/net/cut",
    "I//no tag",
    "?/t/loud",
    "I//",
    "W/net/when",
  ]);
  assert.equal(entries[4].sent_real, undefined);
  send(log, ...Array(10).fill(datagram(Lid.CRASH, text("same"))));
  assert.deepEqual((await dump(log, "lids=4")).messages, Array(10).fill("same"));
});

Deno.test("a long message is whole up to the limit and marked past it, and logdr splits it between characters", async () => {
  await using log = await startLogd();
  const [long, tooLong] = ["한".repeat(5000), "é".repeat(50_000)];
  send(log, ...[long, tooLong, "next"].map((message) => datagram(0, text(message))));
  const messages = await log.messages();
  const [, kept, cutBytes] = /^(é+)\[truncated (\d+) bytes\]$/.exec(messages[1])!;
  assert.deepEqual([messages[0], 2 * kept.length + Number(cutBytes), messages[2]], [long, 100_000, "next"]);
  const reader = await dump(log);
  assert.ok(reader.records.every(({ payload }) => payload.length <= 4068));
  assert.equal(reader.messages.join(""), messages.join(""));
});

Deno.test("datagrams and pipe entries sort in the order of sending, however late they are received", async () => {
  await using log = await startLogd();
  const writer = log.program(`
    dlog.printTo("main", 4, "pipe", "0");
    console.log("sent 0");
    for await (const line of Deno.stdin.readable.pipeThrough(new TextDecoderStream())) {
      dlog.printTo("main", 4, "pipe", line);
      console.log("sent " + line);
    }`);
  await writer.untilOutput("sent 0");
  await log.daemon.pause();
  for (const [index, id] of [Lid.MAIN, Lid.CRASH, Lid.SYSTEM].entries()) {
    send(log, datagram(id, text(`${2 * index + 1}`), { sec: SOME_TIME - index }));
    await writer.write(`${2 * index + 2}`);
    await writer.untilOutput(`sent ${2 * index + 2}`);
  }
  log.daemon.signal("SIGCONT");
  assert.deepEqual(await log.messages("-b", "all"), [..."0123456"]);
  assert.deepEqual((await log.ok("logcat", ["-d", "-v", "raw"])).lines.filter((line) => line.length === 1), [
    ..."0123456",
  ]);
});

Deno.test("logdr selects by buffer, pid, start and tail", async () => {
  await using log = await startLogd();
  send(
    log,
    ...[0, 3, 0, 1, 3].map((id, index) => datagram(id, text(`${index}`), { sec: SOME_TIME + index })),
  );
  const { pid } = await log.ok("dlogsend", ["5"]);
  for (
    const [options, expected] of [
      ["lids=0,3", "01245"],
      ["lids=5,6,7", ""],
      [`pid=${pid}`, "5"],
      [`start=${SOME_TIME + 2}.006000000`, "345"],
      [`start=${SOME_TIME + 2}.005999999`, "2345"],
      [`tail=2 lids=0,3 pid=${Deno.pid}`, "24"],
    ]
  ) assert.equal((await dump(log, options)).messages.join(""), expected, options);
});

Deno.test("a logdr stream follows, even after the clock went back", async () => {
  await using log = await startLogd();
  send(log, datagram(0, text("old")), datagram(0, text("stored")));
  using reader = new LogdReader(log, `stream lids=0,4 tail=1 start=${SOME_TIME}.0`);
  await reader.read(() => reader.records.length > 0);
  send(log, datagram(1, text("radio")), datagram(4, text("earlier"), { sec: 5 }));
  await reader.read(() => reader.records.length > 1);
  assert.deepEqual(reader.messages, ["stored", "earlier"]);
});

Deno.test("a slow logdr reader stays connected, and received plus lost equals sent", async () => {
  await using log = await startLogd({ main_size: "64K" });
  using reader = new LogdReader(log, "stream lids=0");
  send(log, datagram(0, text("first")));
  await reader.read(() => reader.records.length > 0);
  send(log, ...noise(3000), datagram(0, text("last")));
  await reader.read(() => reader.messages.at(-1) === "last");
  const lost = reader.records.filter(({ tag }) => tag === "DLOG").map(({ message }) => parseInt(message));
  assert.ok(lost.length > 0);
  assert.equal(reader.records.length - lost.length + lost.reduce((sum, count) => sum + count), 3002);
});

Deno.test("with a timeout, logdr waits for that or for the buffer to be about to wrap", async () => {
  await using log = await startLogd({ main_size: "64K" });
  using sleeper = new LogdReader(log, "dumpAndClose lids=0 timeout=7200 start=1.0");
  send(log, datagram(0, text("early")));
  assert.deepEqual((await dump(log, "lids=0 timeout=1 start=1.0")).messages, ["early"]);
  assert.deepEqual((await sleeper.read(() => true)).messages, []);
  send(log, ...noise(130));
  await sleeper.read();
  assert.equal(sleeper.messages[0], "early");
  assert.ok(sleeper.records.length > 50);
});

Deno.test("logd clears, measures and resizes buffers by Android's numbers", async () => {
  await using log = await startLogd({ system_size: "128K" });
  send(log, datagram(Lid.SYSTEM, text("kept")), datagram(Lid.RADIO, text("cleared")));
  assert.ok(Number(await command(log, "getLogSizeUsed 1")) > 0);
  assert.ok(Number(await command(log, "getLogSizeReadable 1")) > 0);
  for (
    const [request, reply] of [
      ["getLogSize 3", "131072"],
      ["setLogSize 3 65536", "success"],
      ["getLogSize 3", "65536"],
      ["clear 1", "success"],
      ["getLogSizeUsed 1", "0"],
      ["getLogSize 5", "0"],
      ["setLogSize 3 65535", "Range Error"],
      ["setLogSize 3 268435457", "Range Error"],
      ["setLogSize 3 much", "Range Error"],
      ["setLogSize 3", "Missing Argument"],
      ["clear", "Missing Argument"],
      ["clear 8", "Range Error"],
      ["EXIT", "500 Command not recognized"],
    ]
  ) assert.equal(await command(log, request), reply, request);
  assert.deepEqual(await log.messages("-b", "all"), ["kept"]);
});

Deno.test("logd takes requests in pieces and in a row, and refuses an endless one", async () => {
  await using log = await startLogd();
  using socket = openSocket(log, "logd");
  socket.write(Buffer.from("clear 0\0getLog"));
  assert.equal((await socket.read((bytes) => bytes.length > 0)).toString(), "success\0");
  socket.write(Buffer.from(`Size 0\0${"x".repeat(1024)}`));
  assert.equal((await socket.read()).toString(), "1048576\x00500 Command too large for buffer\0");
});

Deno.test("silent clients make way, and those that leave free their descriptors", async () => {
  await using log = await startLogd();
  assert.equal(await command(log, "clear 0"), "success");
  const before = descriptorCount(log.daemon.pid);
  const silent = Array.from({ length: 100 }, (_, index) => openSocket(log, index % 2 ? "logd" : "logdr"));
  await silent[0].untilClosed();
  assert.equal(await command(log, "clear 0"), "success");
  new LogdReader(log, "stream")[Symbol.dispose]();
  for (const socket of silent) socket[Symbol.dispose]();
  await until("the descriptors to be closed", () => descriptorCount(log.daemon.pid) <= before);
});

Deno.test("datagrams that are queued when the daemon is told to stop are stored", async () => {
  await using log = await startLogd();
  await log.daemon.pause();
  send(log, datagram(Lid.CRASH, text("last words")));
  log.daemon.signal("SIGTERM");
  await log.restartDaemon("SIGCONT");
  const entries = await log.entries("-b", "all");
  assert.deepEqual([entries.map(({ message }) => message), totalLost(entries)], [["last words"], 0]);
});

for (const backend of BACKENDS.filter(({ name }) => name !== "pipe")) {
  testIf(backend.needs, `on the ${backend.name} backend, datagrams reach every reader too`, async () => {
    await using log = await BackendLog.open(backend, { settings: { handle_logd: 1 } });
    await log.startDaemon({ socket: `${log.runtimeDir}/main.ctl` });
    send(log, datagram(Lid.SYSTEM, text("forwarded")), datagram(Lid.CRASH, text("kept")));
    using reader = new LogdReader(log, "stream lids=3");
    await reader.read(() => reader.records.length > 0);
    assert.deepEqual(reader.messages, ["forwarded"]);
    assert.deepEqual(
      (await log.entries("-b", "system,crash")).map(({ message, pid }) => [message, pid]).sort(),
      [
        ["forwarded", backend.name === "logger" ? log.daemon.pid : Deno.pid],
        ["kept", Deno.pid],
      ],
    );
    assert.match((await log.ok("logcat", ["-d", "-v", "tag"])).stdout, /^W\/net +: forwarded$/m);
    assert.equal(await command(log, "clear 3"), "success");
    assert.deepEqual(await log.messages("-b", "system"), []);
    assert.match((await log.run("logcat", ["-G", "1M"])).stderr, /backend cannot resize main/);
  });
}

Deno.test("killing the daemon with datagrams queued leaves a notice", async () => {
  await using log = await startLogd();
  await log.daemon.pause();
  send(log, datagram(Lid.MAIN, text("queued")));
  await log.restartDaemon("SIGKILL");
  assert.match((await log.messages()).join("\n"), /^entries may be lost: the daemon was killed[^\n]*$/);
});

testIf(
  [needsRoot],
  "another user may write, under the uid that the kernel gives, and may not read or clear",
  async () => {
    await using log = await startLogd();
    const source = `
    import { connect, SocketType } from "${ROOT}/src/sys/socket.ts";
    dlog.writeEvent(1, 2);
    console.log(-connect("socket/logdr", SocketType.SEQPACKET) + " " + -connect("socket/logd"));`;
    const user = await log.program(source, { uid: NOBODY, env: { DENO_DIR: `${log.dir}/cache` } }).finished();
    assert.equal(user.stdout, `${Errno.EACCES} ${Errno.EACCES}\n`, user.stderr);
    assert.deepEqual((await dump(log)).records.map(({ pid, uid }) => [pid, uid]), [[user.pid, NOBODY]]);
  },
);
