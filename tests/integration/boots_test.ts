import { assert } from "../support/assert.ts";
import { BackendLog, BACKENDS, numberedLines, sendLines } from "../support/backends.ts";
import { bootFiles, enterNewBoot, reboot, untilOnDisk } from "../support/boots.ts";
import { compileC } from "../support/compile_c.ts";
import { linesOf, numbered, untilLine } from "../support/kept_files.ts";
import { kmsgDouble } from "../support/kmsg_double.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { NOBODY } from "../support/process.ts";
import { type Settings, TestLog } from "../support/test_log.ts";

const CUT = /^entries may be lost: the boot ended without a shutdown/;

async function start(settings: Settings = {}) {
  const log = new TestLog({ keep_boots: 2, ...settings });
  enterNewBoot(log);
  await log.startDaemon();
  return log;
}

async function listed(log: TestLog, ...args: string[]) {
  return (await log.ok("dlogutil", ["--list-boots", "-v", "json", ...args])).lines.map((line) =>
    JSON.parse(line)
  );
}

for (const backend of BACKENDS) {
  testIf(
    backend.needs,
    `${backend.name}: a shutdown loses nothing, and restarts repeat nothing`,
    async () => {
      await using log = await BackendLog.open({ ...backend, needsDaemon: false }, {
        settings: { keep_boots: 1 },
      });
      enterNewBoot(log);
      await log.startDaemon();
      const sent = numbered(9000);
      await sendLines(log, sent.slice(0, 3000), "-p", "E");
      await untilOnDisk(log, sent[2999]);
      await log.restartDaemon("SIGKILL");
      await sendLines(log, sent.slice(3000, 6000), "-b", "system");
      await log.restartDaemon();
      await sendLines(log, sent.slice(6000), "-b", "apps");
      await log.ok("dlogsend", ["-b", "radio", "radio"]);
      await reboot(log);
      assert.equal(log.daemon.stderr, "");
      assert.deepEqual(await log.messages("-L"), sent);
      assert.deepEqual(await log.messages("-L", "-b", "all", "-t", "2"), [sent.at(-1), "radio"]);
      assert.deepEqual((await listed(log)).map(({ offset, end }) => [offset, end]), [[-1, "clean"]]);
    },
  );
}

Deno.test("boots are listed, read by offset or id with every tool, and given up in turn", async () => {
  await using log = await start();
  const ids = [];
  const before = Date.now();
  for (const [message, signal] of [["one", "SIGTERM"], ["two", "SIGTERM"], ["three", "SIGKILL"]] as const) {
    await log.ok("dlogsend", ["-p", "E", message]);
    await untilOnDisk(log, message);
    ids.push(await reboot(log, signal));
    await log.startDaemon();
  }
  await log.ok("dlogsend", ["-p", "F", "four"]);
  await untilOnDisk(log, "four");
  const boots = await listed(log);
  assert.deepEqual(
    boots.map(({ offset, id, end }) => [offset, id, end]),
    [[-2, ids[0], "clean"], [-1, ids[1], "unclean"], [0, ids[2], "running"]],
  );
  const times = [
    before,
    ...boots.flatMap(({ first, last }) => [Date.parse(first), Date.parse(last)]),
    Date.now(),
  ];
  assert.deepEqual(times, times.toSorted());
  assert.match(
    (await log.ok("dlogutil", ["--list-boots"])).lines[1],
    /^ +-2 {2}\w{32}( {2}[\d-]{10} [\d:]{8}){2} {2}clean$/,
  );

  assert.deepEqual(await log.messages("--boot", "-2"), ["two"]);
  assert.deepEqual(await log.messages("--boot", ids[0], "--name", "dlogsend"), ["two"]);
  const [three, notice] = await log.entries("-L");
  assert.deepEqual([three.message, CUT.test(notice.message)], ["three", true]);
  assert.match((await log.ok("logcat", ["-L", "-v", "raw"])).stdout, /^three$/m);
  const program = await log.program(`
    const [{ offset }] = dlogutil.listBoots();
    for await (const entry of dlogutil.openLog({ boot: offset })) console.log(offset, entry.message);
  `).finished();
  assert.equal(program.stdout + program.stderr, "-2 two\n");

  Deno.renameSync(`${log.dir}/boots`, `${log.dir}/copy`);
  await using other = new TestLog();
  const copied = (...args: string[]) => other.messages("DLOG:S", "--dumpfile", ...args);
  assert.deepEqual(await copied(`${log.dir}/copy`), ["two", "three", "four"]);
  assert.deepEqual(await copied(`${log.dir}/copy`, "--boot", "-2"), ["two"]);
  assert.equal((await listed(other, "--dumpfile", `${log.dir}/copy`)).length, 3);
  Deno.renameSync(`${log.dir}/copy/000002-${ids[0]}-000001.dlog`, `${log.dir}/renamed`);
  assert.deepEqual(await copied(`${log.dir}/renamed`), ["two"]);

  // The daemon finds its file gone, and writes what its rings hold again.
  await log.ok("dlogsend", ["five"]);
  await log.daemon.stop();
  assert.deepEqual(await log.messages("--boot", "0"), ["four", "five"]);
});

Deno.test("a boot that is not kept, and options that cannot go with one, are refused by name", async () => {
  await using log = new TestLog();
  for (
    const [args, code, text] of [
      ["-L", 1, "set keep_boots"],
      ["--list-boots", 1, "set keep_boots"],
      ["--boot 1", 2, "-1 for the one before"],
      ["--boot last", 2, "not 'last'"],
      ["-L -c", 2, "cannot be used together"],
      ["-L -m", 2, "cannot be used together"],
      [`-L --dumpfile ${log.configPath}`, 2, "whole folder"],
    ] as const
  ) {
    const result = await log.run("dlogutil", args.split(" "));
    assert.deepEqual([result.code, result.stderr.includes(text)], [code, true], result.stderr);
  }
});

Deno.test("a mistyped list of pstore's folders is refused", async () => {
  for (const pstore_paths of ["/a: /b", "/a,/b", "/a:b"]) {
    await using log = new TestLog({ pstore_paths });
    assert.match((await log.run("dlog_logger", ["--check-config"])).stderr, /pstore_paths.*with colons/);
  }
});

Deno.test("boot 0 is what the disk has and then the live log, and a position goes on from the disk", async () => {
  await using log = await start({ main_size: "64K" });
  const sent = numbered(12_000);
  for (let at = 0; at < sent.length; at += 2000) await sendLines(log, sent.slice(at, at + 2000));
  assert.ok((await log.messages()).length < sent.length, "the ring has wrapped");
  await untilOnDisk(log, sent[0]);
  await log.ok("dlogutil", ["-c"]);
  await log.ok("dlogsend", ["live"]);
  assert.deepEqual(await log.messages("--boot", "0"), [...sent, "live"]);
  const cursor = ["--cursor-file", `${log.dir}/cursor`];
  assert.deepEqual(await log.messages(...cursor), ["live"]);
  await log.ok("dlogsend", ["unseen"]);
  await reboot(log);
  await log.startDaemon();
  await log.ok("dlogsend", ["-p", "E", "next"]);
  await untilOnDisk(log, "next");
  assert.deepEqual(await log.messages("-L", ...cursor), ["unseen"]);
  assert.deepEqual(await log.messages("-L", ...cursor), []);
  assert.deepEqual(await log.messages("--boot", "0", ...cursor), ["next"]);
});

Deno.test("a flood stays within boots_size, and leaves the boot before its end", async () => {
  await using log = await start({ boots_size: "2M", main_size: "8M" });
  await log.ok("dlogsend", ["last words"]);
  await reboot(log);
  await log.startDaemon();
  const sent = numberedLines(0, 6000, 2000);
  await sendLines(log, sent);
  await log.daemon.stop();
  const usedBytes = bootFiles(log).reduce((sum, path) => sum + Deno.statSync(path).size, 0);
  assert.ok(usedBytes <= 2 << 20 && usedBytes > 1 << 20, `${usedBytes}`);
  assert.deepEqual(await log.messages("-L"), ["last words"]);
  const kept = await log.messages("--boot", "0");
  assert.ok(kept.length > 1000);
  assert.deepEqual(kept, sent.slice(-kept.length));
});

testIf([needsRoot], "each buffer's files can be read by those who can read it live", async () => {
  await using log = await start({ main_ctl_sock_group: NOBODY, system_ctl_sock_rights: "0222" });
  for (const buffer of ["main", "system", "radio"]) await log.ok("dlogsend", ["-b", buffer, buffer]);
  await reboot(log);
  const read = async (uid: number, buffer: string) => {
    const { stdout, stderr } = await log.run("dlogutil", ["-L", "-v", "raw", "-b", buffer], { uid });
    return stdout.trim() || /permission denied/.exec(stderr)?.[0];
  };
  const readAll = (uid: number) =>
    Promise.all(["main", "system", "radio"].map((buffer) => read(uid, buffer)));
  assert.deepEqual(await readAll(NOBODY), ["main", "system", "permission denied"]);
  assert.deepEqual(await readAll(NOBODY - 1), ["permission denied", "system", "permission denied"]);
});

for (const keeps of [0, 1]) {
  Deno.test(`with keep_boots=${keeps}, a ring that outlives its boot is filed under that boot`, async () => {
    await using log = await start({ keep_boots: keeps });
    for (const [signal, end] of [["SIGKILL", "unclean"], ["SIGTERM", "clean"]] as const) {
      await sendLines(log, ["old", end]);
      await log.ok("dlogutil", ["-g"]);
      await reboot(log, signal, { keepsMemory: true });
      await log.startDaemon();
      assert.deepEqual(await log.messages("-t", "1"), []);
      await log.restartDaemon();
      assert.deepEqual(await log.messages("-L", "DLOG:S"), ["old", end]);
      assert.equal((await listed(log)).find(({ offset }) => offset === -1).end, end);
    }
  });
}

Deno.test("a region that outlives its boot is filed under it, and repeats nothing in a file", async () => {
  await using log = await start({ backend: "zero-copy" });
  const file = `${log.dir}/kept`;
  log.configure({ dlog_logger_conf_kept: `dlogutil -v raw -f ${file}` });
  await log.ok("dlogsend", ["copied"]);
  await log.daemon.stop();
  await log.ok("dlogsend", ["left in the region"]);
  await reboot(log, "SIGTERM", { keepsMemory: true });
  await log.ok("dlogsend", ["before the daemon"]);
  assert.deepEqual(await log.messages(), ["before the daemon"]);
  await log.startDaemon();
  await log.restartDaemon();
  await log.ok("dlogsend", ["new"]);
  await untilLine(file, "new");
  await log.daemon.stop();
  assert.deepEqual(linesOf(file), ["before the daemon", "new"]);
  const [copied, left, ...more] = await log.entries("-L");
  assert.deepEqual([copied.message, left.message, more], ["copied", "left in the region", []]);
  const offset = ({ sent_real, sent_mono }: typeof left) => Number(sent_real) - Number(sent_mono);
  assert.ok(Math.abs(offset(copied) - offset(left)) < 0.001);
});

Deno.test("pstore's lines join the boot that they came from, once", async () => {
  await using log = new TestLog({ keep_boots: 3 });
  using kmsg = await kmsgDouble(log);
  const boot = async (microseconds: number) => {
    await log.startDaemon();
    kmsg.emit("6,0,0,-;Linux", `3,1,${microseconds},-;kept ${microseconds}`);
    await untilOnDisk(log, `kept ${microseconds}`);
    await reboot(log);
  };
  const record = (name: string, ...lines: string[]) => {
    Deno.mkdirSync(`${log.dir}/pstore/17/001`, { recursive: true });
    Deno.writeTextFileSync(`${log.dir}/pstore/${name}`, lines.join("\n") + "\n");
  };
  enterNewBoot(log);
  record("dmesg-ramoops-1", "Panic#1 Part1", "<0>[   90.000000] from before any boot was kept");
  await boot(1_000_001);
  record(
    "17/001/dmesg-efi-1701",
    "Panic#2 Part1",
    "<4>[    2.000000] Oops",
    "<0>[    3.000000] Kernel panic",
  );
  record(
    "17/001/dmesg-efi-1702",
    "Panic#2 Part2",
    "<6>[    0.000000] Linux",
    "<3>[    1.000001] kept 1000001",
  );
  record("console-ramoops-0", "[    3.000000] Kernel panic", "[    4.000000] Rebooting");
  record("dmesg-ramoops-0", "Panic#1 Part1", "<3>[    0.500000] another boot", "<0>[    5.000000] its panic");
  await boot(1_000_002);
  await boot(1_000_003);
  const rows = async (offset: string) =>
    (await log.entries("--boot", offset, "-b", "kmsg", "DLOG:S")).map(({ priority, message }) =>
      `${priority} ${message}`
    );
  assert.deepEqual(await rows("-3"), [
    "I Linux",
    "E kept 1000001",
    "W Oops",
    "F Kernel panic",
    "I Rebooting",
  ]);
  assert.deepEqual(await rows("-2"), ["I Linux", "E kept 1000002"]);
  assert.deepEqual((await listed(log)).map(({ end }) => end), ["unclean", "clean", "clean"]);
});

/** The messages of a boot that is shut down while `backlog` waits in the region, with a daemon's ring of 64 KiB. */
async function shutDownBehind(backlog: string[]) {
  await using log = await start({ backend: "zero-copy", main_size: "64K", zero_copy_size: "64M" });
  await log.ok("dlogsend", ["-p", "E", "first"]);
  await untilOnDisk(log, "first");
  await log.daemon.pause();
  await sendLines(log, backlog);
  log.daemon.signal("SIGTERM");
  await reboot(log, "SIGCONT");
  return (await log.ok("dlogutil", ["-L", "-b", "main", "-v", "raw"])).lines.slice(1);
}

Deno.test("a shutdown loses nothing of a backlog in the region that is larger than the daemon's ring", async () => {
  const sent = numberedLines(0, 3000, 100);
  assert.deepEqual(await shutDownBehind(sent), sent);
});

Deno.test("a backlog that a shutdown has no time for gets a notice", async () => {
  // At two entries a millisecond, these take longer than the daemon allows itself.
  const sent = numbered(7000).map((line) => line.padEnd(4060, "x"));
  const kept = await shutDownBehind(sent);
  assert.match(kept.pop()!, /^entries may be lost: the daemon had not copied them all/);
  assert.ok(kept.every((line, index) => line === sent[index]));
});

testIf([needsProgram("gcc")], "a time without a date lies in the boot that is read", async () => {
  await using log = new TestLog({ keep_boots: 1 });
  const env = {
    LD_PRELOAD: await compileC("tests/support/unset_clock.c", log.dir, ["-shared", "-fPIC", "-ldl"]),
  };
  enterNewBoot(log);
  await log.startDaemon({ env });
  await log.ok("dlogsend", ["in 1970"], { env });
  await reboot(log);
  const [{ sent_real }] = await log.entries("-L");
  const time = new Date(Number(sent_real) * 1000).toISOString().slice(11, 19) + "Z";
  for (const boot of [["-L"], ["--dumpfile", `${log.dir}/boots`], ["--dumpfile", ...bootFiles(log)]]) {
    assert.deepEqual(await log.messages(...boot, "--since", time, "--until", time), ["in 1970"]);
  }
  assert.match((await log.ok("logcat", ["-L", "-t", time])).stdout, /in 1970/);
});
