import { assert } from "../support/assert.ts";
import { BackendLog, BACKENDS } from "../support/backends.ts";
import { linesOf } from "../support/kept_files.ts";
import { datagram, dump, Lid, LogdReader, send, startLogd, text } from "../support/logd_client.ts";
import { testIf } from "../support/needs.ts";
import { ROOT } from "../support/paths.ts";
import { memoryBytes } from "../support/proc.ts";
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
}
