import { DatagramReceiver } from "../../src/sys/datagrams.ts";
import { bind, connect, SocketType } from "../../src/sys/socket.ts";
import { assert } from "../support/assert.ts";
import { utf8 } from "../support/entries.ts";
import { numbered } from "../support/kept_files.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN, exists, ROOT, which } from "../support/paths.ts";
import { NOBODY } from "../support/process.ts";
import { Descriptor } from "../support/raw_client.ts";
import { TestLog } from "../support/test_log.ts";

const FORCED = { syslog_force: 1 };
const NEEDS_LOGGER = [needsProgram("logger")];
const socketOf = (log: TestLog) => `${log.dir}/dev-log`;
const logger = (log: TestLog, args: string[], options = {}) =>
  log.ok(which("logger")!, ["--socket-errors=on", "-u", socketOf(log), ...args], options);

async function received(log: TestLog) {
  return (await log.entries("-b", "syslog")).map(({ priority, tag, message }) =>
    `${priority}/${tag}/${message}`
  );
}

/** Runs a program that knows only /dev/log in a mount namespace whose /dev holds just the test's socket. */
function withPrivateDev(log: TestLog, command: string[]) {
  const script = 'mount -t tmpfs tmpfs /dev && ln -s "$0" /dev/log && exec "$@"';
  return log.ok(which("unshare")!, ["-m", "sh", "-c", script, socketOf(log), ...command]);
}

testIf(NEEDS_LOGGER, "util-linux's logger is understood in each of its formats", async () => {
  await using log = await TestLog.start(FORCED);
  await logger(log, ["-t", "local", "-p", "daemon.err", "key: value"]);
  await logger(log, ["--rfc3164", "-i", "-t", "bsd", "-p", "user.debug", "with a host"]);
  await logger(log, ["--rfc5424", "-t", "new", "-p", "local7.crit", "--msgid", "M1", "café"]);
  await logger(log, ["--rfc5424", "-t", "sd", "--sd-id", "a@1", "--sd-param", 'k="v"', "text"]);
  assert.deepEqual(await received(log), [
    "E/local/key: value",
    "D/bsd/with a host",
    "F/new/café",
    'I/sd/[a@1 k="v"] text',
  ]);
});

testIf(
  [...NEEDS_LOGGER, needsRoot],
  "pid, uid and time come from the kernel, whatever the text says",
  async () => {
    await using log = await TestLog.start(FORCED);
    const before = Date.now() / 1000;
    const sender = await logger(log, ["--id=1", "-t", "init", "hello"], {
      uid: NOBODY,
      env: { TZ: "KST-9" },
    });
    const [{ sent_real, recv_real, recv_mono, process, ...rest }] = await log.entries("-b", "syslog");
    // The sender may have ended before the daemon looked for its name.
    assert.ok(process === undefined || process === "logger", process);
    const { pid } = sender;
    assert.deepEqual(rest, {
      buffer: "syslog",
      priority: "I",
      tag: "init",
      pid,
      uid: NOBODY,
      message: "hello",
    });
    assert.ok(
      before <= Number(sent_real) && Number(sent_real) < Number(recv_real) + 0.001 && Number(recv_mono) > 0,
    );
  },
);

testIf(
  [needsRoot, ...["busybox", "python3", "unshare", "mount"].map(needsProgram)],
  "BusyBox's logger and glibc's syslog() are understood",
  async () => {
    await using log = await TestLog.start(FORCED);
    const long = "x".repeat(5000);
    await withPrivateDev(log, ["busybox", "logger", "-t", "box", "-p", "user.warning", long]);
    const program = "import syslog; syslog.openlog('my app', syslog.LOG_PID); syslog.syslog(3, 'a\\nb\\n')";
    await withPrivateDev(log, ["python3", "-c", program]);
    assert.deepEqual(await received(log), [`W/box/${long}`, "E/my app/a\nb"]);
  },
);

testIf(
  [needsProgram("python3")],
  "Python's SysLogHandler is understood, with and without an ident",
  async () => {
    await using log = await TestLog.start(FORCED);
    const program = `
import logging.handlers, sys
handler = logging.handlers.SysLogHandler(sys.argv[1])
logging.root.addHandler(handler)
logging.warning("no tag here: café")
handler.ident = "py: "
logging.critical("tagged")`;
    await log.ok(which("python3")!, ["-c", program, socketOf(log)]);
    assert.deepEqual(await received(log), ["W/SYSLOG/no tag here: café", "F/py/tagged"]);
  },
);

Deno.test("a datagram arrives whole up to the limit and is marked beyond it", async () => {
  await using log = await TestLog.start(FORCED);
  using socket = new Descriptor(connect(socketOf(log), SocketType.DATAGRAM));
  for (const text of [`<14>t: ${"a".repeat(65536)}`, `<14>t: ${"é".repeat(50_000)}`, "no header"]) {
    socket.write(utf8(text));
  }
  const [whole, cut, bare] = await log.messages("-b", "syslog");
  assert.equal(whole, "a".repeat(65536));
  const [, kept, missing] = /^(é+)\[truncated (\d+) bytes\]$/.exec(cut)!;
  assert.equal(kept.length * 2 + Number(missing), 100_000);
  assert.equal(bare, "no header");
});

testIf(NEEDS_LOGGER, "a flood is stored whole and in order", async () => {
  await using log = await TestLog.start(FORCED);
  const sent = numbered(20_000);
  await logger(log, [], { input: sent.join("\n") });
  assert.deepEqual(await log.messages("-b", "syslog"), sent);
});

testIf(NEEDS_LOGGER, "what is queued at SIGTERM is stored, and what kill -9 takes is reported", async () => {
  await using log = await TestLog.start(FORCED);
  await log.daemon.pause();
  await logger(log, ["queued"]);
  log.daemon.signal("SIGTERM");
  await log.restartDaemon("SIGCONT");
  assert.deepEqual(await log.messages("-b", "syslog"), ["queued"]);
  await log.restartDaemon("SIGKILL");
  await logger(log, ["on the abandoned socket's path"]);
  const [, notice, last] = await log.messages("-b", "syslog");
  assert.match(notice, /^entries may be lost: /);
  assert.equal(last, "on the abandoned socket's path");
});

for (const name of ["dev-log", "behind-a-link"]) {
  Deno.test(`a socket that another process serves is left alone (${name})`, async () => {
    await using log = new TestLog(FORCED);
    using other = new Descriptor(bind(`${log.dir}/${name}`, SocketType.DATAGRAM));
    if (name !== "dev-log") Deno.symlinkSync(name, socketOf(log));
    await log.startDaemon();
    assert.match((await log.daemon.stop()).stderr, /^dlog_logger: syslog messages are not collected: .*\n$/);
    using socket = new Descriptor(connect(socketOf(log), SocketType.DATAGRAM));
    socket.write(utf8("still theirs"));
    assert.equal(new DatagramReceiver(other.fd, 64).receive(), 1);
  });
}

Deno.test("without syslog_force or a passed socket, nothing is bound", async () => {
  await using log = await TestLog.start();
  assert.ok(!exists(socketOf(log)));
  assert.equal((await log.run("dlogutil", ["-d", "-b", "syslog"])).code, 1);
});

/** Runs a command as systemd does with PassCredentials=yes, with one message waiting. */
function activated(log: TestLog, ...command: string[]) {
  const activate = `
import os, socket, sys
server = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
server.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)
server.bind(sys.argv[1])
socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).sendto(b"<14>boot: early", sys.argv[1])
os.dup2(server.fileno(), 3)
os.set_inheritable(3, True)
os.execve(sys.argv[2], sys.argv[2:], dict(os.environ, LISTEN_FDS="1", LISTEN_PID=str(os.getpid())))`;
  return [which("python3")!, "-c", activate, socketOf(log), ...command];
}

testIf(
  [needsProgram("python3")],
  "a kill between reading a passed socket and storing leaves a notice",
  async () => {
    await using log = new TestLog();
    // The daemon asks for the host's name once it has received a batch.
    Deno.writeTextFileSync(`${log.dir}/kill.js`, 'Deno.hostname = () => Deno.kill(Deno.pid, "SIGKILL");');
    const deno = [Deno.execPath(), "run", "-A", "--no-config", `--preload=${log.dir}/kill.js`];
    const [python, ...args] = activated(log, ...deno, `${ROOT}/src/bin/dlog_logger.ts`);
    assert.equal((await log.run(python, args)).status?.signal, "SIGKILL");
    Deno.removeSync(socketOf(log));
    log.configure(FORCED);
    await log.startDaemon();
    assert.match(
      (await received(log)).join("\n"),
      /^W\/DLOG\/entries may be lost: the daemon was killed[^\n]*$/,
    );
  },
);

testIf(
  [...NEEDS_LOGGER, needsProgram("python3")],
  "a passed socket is used, with what is queued in it",
  async () => {
    await using log = new TestLog();
    await log.startDaemon({
      command: activated(log, `${BIN}/dlog_logger`),
      env: { NOTIFY_SOCKET: `${log.dir}/notify` },
    });
    await logger(log, ["-t", "late", "too"]);
    assert.deepEqual(await received(log), ["I/boot/early", "I/late/too"]);
    await log.daemon.stop();
    assert.ok(exists(socketOf(log)));
  },
);
