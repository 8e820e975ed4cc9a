// Mistakes and mishaps that must not leave a system without its logger.
import { isServed } from "../../src/sys/socket.ts";
import { assert } from "../support/assert.ts";
import { FileLog, linesOf, untilLine } from "../support/kept_files.ts";
import { needsFile, needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN, exists, which } from "../support/paths.ts";
import { run } from "../support/process.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const faultsIn = async (log: TestLog) => (await log.messages("-b", "main")).join("\n");

/** Mounts a file system in the log's folder. Declare it with `await using`, before anything that uses it starts. */
async function mount(log: TestLog, path: string, ...source: string[]) {
  Deno.mkdirSync(path);
  await log.ok(which("mount")!, [...source, path]);
  return {
    async [Symbol.asyncDispose]() {
      await run("fsfreeze", ["--unfreeze", path]);
      await run("umount", ["--lazy", path]);
    },
  };
}

Deno.test("the daemon starts in spite of bad lines, and names each on stderr and in the log", async () => {
  await using log = new TestLog({
    main_size: "4 megs",
    radio_ctl_sock_rights: "rw",
    dlog_logger_conf_x: "dlogutil -v fancy -f /x",
    system_ctl_sock: "x".repeat(120),
    apps_write_sock: "main.wr",
  });
  log.configure({ apps_ctl_sock: log.configPath });
  await log.startDaemon();
  await log.ok("dlogsend", ["-t", "APP", "works"]);
  const told = (await log.messages("-b", "main")).join("\n");
  assert.match(told, /\nworks$/);
  for (
    const fault of [
      /dlog.conf:\d+: bad value '4 megs' for main_size: expected a size/,
      /'rw' for radio_ctl_sock_rights.*counts as 0200/,
      /for dlog_logger_conf_x: -v takes/,
      /at most 107 bytes/,
      /two sockets the path .*main.wr/,
      /dlog.conf exists and is not a socket/,
    ]
  ) {
    assert.match(told, fault);
    assert.match(log.daemon.stderr, fault);
  }
  assert.equal(Deno.statSync(`${log.runtimeDir}/main.ring`).size, 1 << 20);
  assert.equal(Deno.statSync(`${log.runtimeDir}/radio.ctl`).mode! & 0o777, 0o200);
  assert.equal((await log.run("dlog_logger", ["--check-config"])).code, 1);
});

Deno.test("a daemon that can make no folder of its own runs in its unit's, and says so", async () => {
  await using log = new TestLog({ runtime_dir: "/dev/null/dlog" });
  const env = { RUNTIME_DIRECTORY: log.runtimeDir, XDG_RUNTIME_DIR: "", TMPDIR: "/dev/null" };
  await log.startDaemon({ env });
  log.configure({ runtime_dir: log.runtimeDir });
  assert.match(await faultsIn(log), /dlog.conf:\d+: cannot write to runtime_dir .*ReadWritePaths=/);
});

Deno.test("thousands of bad lines take a few entries, on a backend with buffers of its own too", async () => {
  for (const backend of ["pipe", "zero-copy"]) {
    await using log = new TestLog({ backend, stdout_enable_main: 1 });
    Deno.writeTextFileSync(log.configPath, `plog=${"x".repeat(5000)}\n`.repeat(100), { append: true });
    Deno.writeTextFileSync(log.configPath, "plog=x\n".repeat(2900), { append: true });
    await log.startDaemon({ socket: `${log.runtimeDir}/main.wr` });
    const told = await until("the faults", async () => /2984 more/.exec(await faultsIn(log))?.input);
    assert.ok(told.length < 20_000);
  }
});

testIf(
  [needsRoot, needsProgram("mount")],
  "a ring without room gets another size, and keeps its history",
  async () => {
    await using log = new TestLog({ main_size: "1G" });
    await using _run = await mount(log, log.runtimeDir, "-t", "tmpfs", "-o", "size=3500k", "tmpfs");
    const check = await log.run("dlog_logger", ["--check-config"]);
    assert.equal(check.code, 1);
    assert.match(check.stderr, /dlog.conf:\d+: main_size=1G, but .* has room for 3584000 bytes/);
    await log.startDaemon();
    assert.match(await faultsIn(log), /main.ring: no space left on device; the ring has 1048576 bytes\n/);
    assert.match(await faultsIn(log), /apps.ring: no space .* and a restart will empty it/);
    const sent = async () => (await log.ok("dlogutil", ["-d", "-b", "all", "-v", "raw", "APP"])).lines;
    for (const buffer of ["main", "apps"]) await log.ok("dlogsend", ["-b", buffer, "-t", "APP", buffer]);
    assert.deepEqual(await sent(), ["main", "apps"]);
    await log.restartDaemon();
    assert.deepEqual(await sent(), ["main"]);
  },
);

const REMOVALS: Record<string, (runtimeDir: string) => void> = {
  "a deleted runtime_dir": (dir) => Deno.removeSync(dir, { recursive: true }),
  "a moved runtime_dir": (dir) => Deno.renameSync(dir, `${dir}.old`),
  "a deleted socket": (dir) => Deno.removeSync(`${dir}/main.ctl`),
};

for (const [name, remove] of Object.entries(REMOVALS)) {
  Deno.test(`${name} comes back with the history, and a file repeats nothing`, async () => {
    await using log = new FileLog("-v raw", { epoll_time_ms: 0 });
    await log.startDaemon();
    const sent = ["one", "two", "three"];
    for (const [index, message] of sent.entries()) {
      if (index > 0) remove(log.runtimeDir);
      await until("the socket", () => isServed(`${log.runtimeDir}/main.ctl`));
      await log.send([message]);
      await untilLine(log.file, message);
      await run("rm", ["-rf", `${log.runtimeDir}.old`]);
    }
    assert.deepEqual(await log.messages(), sent);
    assert.equal((await log.daemon.stop()).code, 0);
    assert.deepEqual(linesOf(log.file), sent);
  });
}

Deno.test("a daemon whose folder another has made anew leaves, and harms nothing", async () => {
  await using log = await TestLog.start();
  const first = log.daemon;
  await first.pause();
  Deno.removeSync(log.runtimeDir, { recursive: true });
  await log.startDaemon();
  assert.equal((await first.stop("SIGCONT")).code, 1);
  await log.ok("dlogsend", ["fine"]);
  assert.deepEqual(await log.messages(), ["fine"]);
});

const NEEDS_FREEZE = [
  needsRoot,
  needsFile("/dev/loop-control"),
  ...["mkfs.ext4", "fsfreeze"].map(needsProgram),
];

for (const signal of ["SIGTERM", "SIGKILL"] as const) {
  testIf(NEEDS_FREEZE, `after ${signal} with a frozen disk, the next daemon starts`, async () => {
    await using log = new TestLog({ epoll_time_ms: 0 });
    const [disk, file] = [`${log.dir}/disk`, `${log.dir}/disk/log`];
    await log.ok(which("mkfs.ext4")!, ["-q", `${disk}.img`, "4M"]);
    await using _disk = await mount(log, disk, "-o", "loop", `${disk}.img`);
    log.configure({ dlog_logger_conf_frozen: `dlogutil -b main -v raw -f ${file}` });
    const { pid } = await log.startDaemon();
    await until("the file", () => exists(file));
    await log.ok(which("fsfreeze")!, ["--freeze", disk]);
    await log.ok("dlogsend", ["waits"]);
    const states = async () => (await run("sh", ["-c", `cat /proc/${pid}/task/*/stat`])).stdout;
    await until("a thread to wait for the disk", async () => (await states()).includes(") D "));
    log.daemon.signal(signal);
    await until("the daemon to end", async () => (await states()).includes("(dlog_logger) Z "));
    const next = log.spawn(`${BIN}/dlog_logger`);
    await until(
      () => `the next daemon: ${next.stderr}`,
      () => (Deno.readTextFileSync(`${log.runtimeDir}/daemon.lock`)) === `${next.pid}\n`,
    );
    await until("its sockets", async () => (await log.run("dlogutil", ["-d"])).stdout.includes("waits"));
    await log.ok("dlogsend", ["after"]);
    await log.ok(which("fsfreeze")!, ["--unfreeze", disk]);
    await untilLine(file, "after");
    assert.ok(linesOf(file).includes("waits"));
  });
}
