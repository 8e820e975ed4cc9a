// What the daemon says to a service manager. tests/system has the real one.
import { close, fcntl } from "../../src/sys/fd.ts";
import { receiveWithFds } from "../../src/sys/fd_passing.ts";
import { bind, connect, isServed, SocketType } from "../../src/sys/socket.ts";
import { assert } from "../support/assert.ts";
import { BIN, exists } from "../support/paths.ts";
import { NATIVE_PIPE_REQUEST, nativeEntry, request } from "../support/raw_client.ts";
import { offerQueue } from "../support/raw_queue.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const F_DUPFD = 0;

/** A notification socket that keeps no descriptor but shelves, and reads only while a test waits for a message. */
class Listener {
  readonly messages: string[] = [];
  /** By name. Children inherit them. */
  readonly shelves = new Map<string, number>();
  readonly #fd: number;

  constructor(readonly path: string) {
    this.#fd = bind(path, SocketType.DATAGRAM);
  }

  untilHeard(pattern: RegExp, times = 1) {
    return until(() => `${pattern} in ${this.messages}`, () => {
      const [bytes, fds] = [new Uint8Array(4096), [] as number[]];
      for (let length; this.count(pattern) < times && (length = receiveWithFds(this.#fd, bytes, fds)) > 0;) {
        this.messages.push(new TextDecoder().decode(bytes.subarray(0, length)));
        const name = /^FDSTORE=1\n.*\nFDNAME=(lshelf.*)/.exec(this.messages.at(-1)!)?.[1];
        if (name !== undefined) this.shelves.set(name, fcntl(fds.at(-1)!, F_DUPFD, 100));
      }
      fds.forEach(close);
      return this.count(pattern) >= times;
    });
  }

  count(pattern: RegExp) {
    return this.messages.filter((message) => pattern.test(message)).length;
  }

  [Symbol.dispose]() {
    [this.#fd, ...this.shelves.values()].forEach(close);
  }
}

for (const kind of ["a path", "an abstract name"]) {
  Deno.test(`on ${kind}, the daemon says READY once it serves, feeds the watchdog and says STOPPING`, async () => {
    await using log = new TestLog();
    using manager = new Listener(`${kind === "a path" ? "" : "@"}${log.dir}/notify`);
    // In a sandbox, the pids are those of another process.
    const env = { NOTIFY_SOCKET: manager.path, WATCHDOG_USEC: "40000", WATCHDOG_PID: "1" };
    const daemon = log.spawn("dlog_logger", [], { env });
    await manager.untilHeard(/^READY=1\nSTATUS=dlog .*pipe backend$/);
    for (const name of ["main.wr", "apps.wr", "main.ctl"]) {
      assert.ok(isServed(`${log.runtimeDir}/${name}`), name);
    }
    await manager.untilHeard(/^WATCHDOG=1$/, 3);
    daemon.signal("SIGTERM");
    await manager.untilHeard(/^STOPPING=1$/);
    await manager.untilHeard(/^BARRIER=1$/);
    assert.equal((await daemon.finished()).code, 0);
    // Without FDSTORE, nothing says that a store exists.
    assert.equal(manager.count(/FDSTORE/), 0);
    assert.ok(!exists(`${log.runtimeDir}/main.wr`));
  });
}

Deno.test("a daemon that cannot serve never says READY", async () => {
  await using rival = await TestLog.start();
  await using log = new TestLog({ main_ctl_sock: `${rival.runtimeDir}/main.ctl` });
  using manager = new Listener(`${log.dir}/notify`);
  const daemon = log.spawn("dlog_logger", [], { env: { NOTIFY_SOCKET: manager.path } });
  await manager.untilHeard(/BARRIER/);
  assert.deepEqual([(await daemon.finished()).code, manager.count(/READY/)], [1, 0]);
});

Deno.test("a bad config line is named in the status", async () => {
  await using log = new TestLog({ main_size: "4 megs", plog: "maybe" });
  using manager = new Listener(`${log.dir}/notify`);
  await log.startDaemon({ env: { NOTIFY_SOCKET: manager.path } });
  await manager.untilHeard(/^READY=1\nSTATUS=.* in spite of this and 1 more: .*bad value '4 megs'/);
});

Deno.test("the daemon serves although the manager has gone, or has passed no descriptors", async () => {
  await using log = new TestLog();
  const env = {
    NOTIFY_SOCKET: `${log.dir}/nobody`,
    FDSTORE: "100",
    LISTEN_FDS: "2",
    LISTEN_FDNAMES: "p1+1:s1+1",
  };
  const daemon = await log.startDaemon({ env });
  await log.ok("dlogsend", ["hello"]);
  assert.deepEqual(await log.messages(), ["hello"]);
  assert.match(
    (await daemon.stop()).stderr,
    /^dlog_logger: cannot notify systemd at \S+: no such file[^\n]*\n$/,
  );
});

Deno.test("a manager that reads nothing does not stop intake, and later gets the pipes that are still open", async () => {
  await using log = new TestLog();
  using manager = new Listener(`${log.dir}/notify`);
  log.spawn("dlog_logger", [], { env: { NOTIFY_SOCKET: manager.path, FDSTORE: "8448" } });
  await manager.untilHeard(/READY/);
  const openPipe = () => request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST);
  // More than a socket's queue holds.
  const pipes = Array.from({ length: 600 }, openPipe);
  for (using pipe of pipes) pipe.write(nativeEntry("hello"));
  assert.equal((await log.messages()).length, pipes.length);
  using _survivor = openPipe();
  const [name, ...others] = [...Deno.readDirSync(`${log.runtimeDir}/pipes`)].map(({ name }) => name);
  assert.deepEqual(others, []);
  await manager.untilHeard(new RegExp(`^FDSTORE=1\nFDPOLL=0\nFDNAME=${RegExp.escape(name!)}$`));
  const offered = manager.count(/^FDSTORE=1\n.*\nFDNAME=p/);
  assert.ok(offered < pipes.length);
  assert.equal(manager.count(/^FDSTOREREMOVE=1\nFDNAME=p/), offered - 1);
});

Deno.test("a store that is full is offered no more, and the other pipes are emptied at the stop", async () => {
  await using log = new TestLog();
  using manager = new Listener(`${log.dir}/notify`);
  const daemon = log.spawn("dlog_logger", [], { env: { NOTIFY_SOCKET: manager.path, FDSTORE: "3" } });
  await manager.untilHeard(/READY/);
  using pipe = request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST);
  pipe.write(nativeEntry("hello"));
  daemon.signal("SIGTERM");
  await manager.untilHeard(/BARRIER/);
  await daemon.finished();
  assert.equal(manager.count(/^FDSTORE=1/), 3);
  await log.startDaemon();
  assert.deepEqual(await log.messages(), ["hello"]);
});

for (const hasStore of [true, false]) {
  const outcome = hasStore ? "arrives from the store" : "is reported without a store";
  Deno.test(`an offer that a killed daemon had accepted but not read ${outcome}`, async () => {
    await using log = new TestLog();
    using manager = new Listener(`${log.dir}/notify`);
    const env = { NOTIFY_SOCKET: manager.path, FDSTORE: hasStore ? "100" : "0" };
    await log.startDaemon({ env });
    await manager.untilHeard(/READY/);
    const path = `${log.runtimeDir}/main.wr.queue`;
    const socket = connect(path);
    // A reader's request makes the daemon accept all that waits.
    await log.entries();
    await log.daemon.pause();
    {
      using queue = offerQueue(socket);
      queue.append(nativeEntry("last words"));
    }
    await log.daemon.stop("SIGKILL");
    if (hasStore) await manager.untilHeard(/^FDSTORE=1\n.*\nFDNAME=lshelf/, 2);
    const moves = [...manager.shelves.values()].map((fd, index) => `${3 + index}<&${fd}-`).join(" ");
    await log.startDaemon({
      command: ["/bin/bash", "-c", `exec ${BIN}/dlog_logger ${moves}`],
      env: {
        ...env,
        LISTEN_FDS: `${manager.shelves.size}`,
        LISTEN_FDNAMES: [...manager.shelves.keys()].join(":"),
      },
    });
    assert.match((await log.messages()).join("\n"), hasStore ? /^last words$/ : /^[^\n]* lost[^\n]*$/);
  });
}
