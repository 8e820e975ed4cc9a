import { Config } from "../../src/config/config.ts";
import { Forwarder } from "../../src/daemon/buffers/forwarder.ts";
import { assert } from "../support/assert.ts";
import { BackendLog, BACKENDS } from "../support/backends.ts";
import { rawEntry } from "../support/entries.ts";
import { linesOf } from "../support/kept_files.ts";
import { datagram, dump, Lid, LogdReader, send, startLogd, text } from "../support/logd_client.ts";
import { testIf } from "../support/needs.ts";
import { ROOT } from "../support/paths.ts";
import { memoryBytes } from "../support/proc.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const ZERO_COPY = { backend: "zero-copy", zero_copy_size: "1M" };

Deno.test("a long tail of large entries takes the daemon no memory", async () => {
  await using log = await startLogd({ main_size: "8M" });
  await log.ok("dlogsend", ["-c", "3000", "x".repeat(60_000)]);
  const beforeBytes = memoryBytes(log.daemon.pid, "VmHWM");
  using reader = new LogdReader(log, "dumpAndClose tail=2900");
  await reader.read(() => reader.records.length > 0);
  assert.ok(memoryBytes(log.daemon.pid, "VmHWM") - beforeBytes < 40e6);
});

Deno.test("a tail of any length is the end of the whole dump, over several buffers", async () => {
  await using log = await startLogd();
  const ids = [Lid.MAIN, Lid.MAIN, Lid.SYSTEM, Lid.CRASH, Lid.MAIN];
  send(log, ...Array.from({ length: 1024 }, (_, index) => datagram(ids[index % 5]!, text(`${index}`))));
  await log.ok("dlogsend", ["-c", "300", "another process"]);
  for (const filter of ["", `pid=${Deno.pid}`]) {
    const all = (await dump(log, filter)).messages;
    assert.equal(all.length, filter ? 1024 : 1324);
    for (const tail of [1, 255, 256, 257, 512, 1023, 1024, 5000]) {
      assert.deepEqual((await dump(log, `tail=${tail} ${filter}`)).messages, all.slice(-tail));
    }
  }
});

Deno.test("on zero-copy, datagrams that come one at a time share a block", async () => {
  await using log = await startLogd(ZERO_COPY);
  await log.ok("dlogsend", ["precious"]);
  using reader = new LogdReader(log, "stream lids=0 tail=1");
  const writer = await log.program(`
    import { connect, SocketType } from "${ROOT}/src/sys/socket.ts";
    import { write } from "${ROOT}/src/sys/fd.ts";
    const socket = connect("socket/logdw", SocketType.DATAGRAM);
    for (let sent = 0; sent < 400; await new Promise((resolve) => setTimeout(resolve, 4))) {
      if (write(socket, Uint8Array.of(${[...datagram(Lid.MAIN, text("one"))]})) > 0) sent++;
    }`).finished();
  await reader.read(() => reader.records.length > 400);
  assert.equal((await log.messages())[0], "precious");
  assert.equal((await log.entries("--pid", `${writer.pid}`)).length, 400);
});

Deno.test("on zero-copy, a rush of short-lived senders does not erase the region", async () => {
  await using log = await startLogd(ZERO_COPY);
  await log.ok("dlogsend", ["precious"]);
  Deno.writeFileSync(`${log.dir}/datagram`, datagram(Lid.MAIN, text("one")));
  // Each cat is a process of its own, and writes to the socket that it inherits.
  const sender = await log.program(`
    import { connect, SocketType } from "${ROOT}/src/sys/socket.ts";
    import { bindLibc, cString } from "${ROOT}/src/sys/libc.ts";
    const libc = bindLibc({
      dup2: { parameters: ["i32", "i32"], result: "i32" },
      system: { parameters: ["buffer"], result: "i32" },
    })();
    libc.dup2(connect("socket/logdw", SocketType.DATAGRAM), 1);
    libc.system(cString("for i in $(seq 400); do until cat datagram 2>/dev/null; do :; done; done"));`)
    .finished();
  assert.equal(sender.stderr, "");
  const entries = await until("the entries", async () => {
    const entries = await log.entries();
    return (entries.length > 400 || entries[0]?.message !== "precious") && entries;
  });
  assert.deepEqual(entries.map(({ message }) => message), ["precious", ...Array(400).fill("one")]);
  assert.ok(new Set(entries.map(({ pid }) => pid)).size > 30);
});

Deno.test("on zero-copy, twenty senders that take turns keep their pids, also during a rush of others", async () => {
  await using log = new TestLog(ZERO_COPY);
  const forwarder = new Forwarder(new Config().applyFile(log.configPath), "main");
  const pids = Array.from({ length: 20 }, () => log.spawn("/bin/cat").pid);
  const pastAnyPid = 2 ** 23;
  for (let index = 0; index < 2000; index++) {
    forwarder.append(rawEntry({ pid: pids[index % 20]!, message: `${pids[index % 20]}` }));
    if (index > 20) forwarder.append(rawEntry({ pid: pastAnyPid + index, message: "once" }));
  }
  forwarder.close();
  const steady = (await log.entries()).filter(({ message }) => message !== "once");
  assert.equal(steady.filter(({ pid, message }) => `${pid}` === message).length, 2000);
});

for (const backend of BACKENDS.filter(({ name }) => name !== "pipe")) {
  testIf(
    backend.needs,
    `on ${backend.name}, what is cleared leaves logdr and stays in the file`,
    async () => {
      await using log = await BackendLog.open(backend, { settings: { handle_logd: 1 } });
      log.configure({ dlog_logger_conf_test: `dlogutil -b main -v raw -f ${log.dir}/file` });
      await log.startDaemon();
      await log.ok("dlogsend", ["secret"]);
      await log.ok("dlogutil", ["-c"]);
      assert.deepEqual((await dump(log, "lids=0")).messages, []);
      await log.daemon.stop();
      await log.ok("dlogsend", ["while away"]);
      await log.startDaemon();
      await until("the copy", async () => (await dump(log, "lids=0")).messages.includes("while away"));
      await log.daemon.stop();
      assert.deepEqual(linesOf(`${log.dir}/file`).filter((line) => !line.includes("may be lost")), [
        "secret",
        "while away",
      ]);
    },
  );

  testIf(
    backend.needs,
    `on ${backend.name}, logdr loses what was cleared while no daemon ran, and no more`,
    async () => {
      await using log = await BackendLog.open(backend, { settings: { handle_logd: 1 } });
      log.configure({ dlog_logger_conf_test: `dlogutil -b main -v raw -f ${log.dir}/file` });
      const servedUpTo = (last: string) =>
        until(last, async () => {
          const { messages } = await dump(log, "lids=0");
          return messages.includes(last) && messages.filter((message) => !message?.includes("may be lost"));
        });
      await log.startDaemon();
      await log.ok("dlogsend", ["secret"]);
      await servedUpTo("secret");
      await log.daemon.stop();
      await log.ok("dlogutil", ["-c"]);
      // It stays alive, so that on zero-copy its block stays open.
      const writer = log.spawn("dlogsend");
      await writer.write("kept\n");
      await log.startDaemon();
      assert.deepEqual(await servedUpTo("kept"), ["kept"]);
      await log.restartDaemon();
      await writer.write("later\n");
      assert.deepEqual(await servedUpTo("later"), ["kept", "later"]);
      await log.daemon.stop();
      const filed = linesOf(`${log.dir}/file`).filter((line) => !line.includes("may be lost"));
      assert.deepEqual(filed, ["secret", "kept", "later"]);
    },
  );
}
