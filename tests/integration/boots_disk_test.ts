import { assert } from "../support/assert.ts";
import { numberedLines, sendLines } from "../support/backends.ts";
import { bootFiles, enterNewBoot, reboot, untilOnDisk } from "../support/boots.ts";
import { linesOf } from "../support/kept_files.ts";
import { kmsgDouble } from "../support/kmsg_double.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN, which } from "../support/paths.ts";
import { type JsonEntry, TestLog, totalLost } from "../support/test_log.ts";

/** Every entry is there, in order, or is counted by a notice that stands where it would have. */
function assertAccountedFor(entries: JsonEntry[], sent: string[]) {
  let next = 0;
  for (const { lost, message } of entries) {
    if (lost === undefined) assert.equal(message, sent[next]);
    next += lost ?? 1;
  }
  assert.equal(next, sent.length);
}

for (const [options, cause] of [["size=64k", "no space left on device"], ["ro", "read-only file system"]]) {
  testIf(
    [needsRoot, ...["unshare", "nsenter", "mount"].map(needsProgram)],
    `intake goes on despite "${cause}", and the boot's files catch up with the gap counted`,
    async () => {
      await using log = new TestLog({ keep_boots: 1 });
      const disk = `${log.dir}/boots`;
      Deno.mkdirSync(disk);
      const script = `mount -t tmpfs -o ${options} tmpfs "$0" && exec "$1"`;
      const { pid } = await log.startDaemon({
        command: [which("unshare")!, "-m", "sh", "-c", script, disk, `${BIN}/dlog_logger`],
      });
      const sent = numberedLines(0, 700, 20_000);
      await sendLines(log, sent);
      assert.equal((await log.messages("-t", "1"))[0], sent.at(-1));
      await log.daemon.untilOutput(cause, "stderr");
      await log.ok(which("nsenter")!, ["-m", "-t", `${pid}`, "mount", "-o", "remount,rw,size=32m", disk]);
      const entries = await untilOnDisk(log, sent.at(-1)!, `/proc/${pid}/root${disk}`);
      assert.ok(totalLost(entries) > 0);
      assertAccountedFor(entries, sent);
    },
  );
}

testIf(
  [needsProgram("strace")],
  "a slow disk gets only synced writes, and none from the thread of intake",
  async () => {
    await using log = new TestLog({ keep_boots: 1 });
    const [folder, trace] = [`${log.dir}/boots`, `${log.dir}/trace`];
    const file = `${folder}/000001-${enterNewBoot(log)}-000001.dlog`;
    const slowly = ["-P", file, "-P", folder, "-e", "inject=all:delay_enter=30ms"];
    const { pid } = await log.startDaemon({
      command: [which("strace")!, "-D", "-f", "-y", "-o", trace, ...slowly, `${BIN}/dlog_logger`],
    });
    for (const message of ["first", "second"]) {
      await log.ok("dlogsend", ["-p", "E", message]);
      await untilOnDisk(log, message);
    }
    await log.daemon.stop();
    const calls = linesOf(trace).filter((line) => /^\d+ +\w+\(/.test(line));
    assert.match(calls.join("\n"), /O_WRONLY\S*O_DSYNC.*fsync.*O_RDONLY.*fsync.*pwrite/s);
    // Closing a folder that was listed does not wait for the disk.
    const mayWait = (line: string) => !/close\(\d+<\S+\/boots>/.test(line);
    assert.deepEqual(calls.filter((line) => parseInt(line) === pid && mayWait(line)), []);
  },
);

Deno.test("a torn and damaged file gives up its good chunks, with notices for the rest", async () => {
  await using log = new TestLog({ keep_boots: 1 });
  enterNewBoot(log);
  await log.startDaemon();
  const sent = numberedLines(0, 5000, 200);
  await sendLines(log, sent);
  await reboot(log);
  const [file] = bootFiles(log);
  const bytes = Deno.readFileSync(file);
  Deno.writeFileSync(file, bytes.fill(0, 200_000, 204_096).subarray(0, -10));
  const entries = await log.entries("-L");
  assertAccountedFor(entries, sent);
  assert.ok(totalLost(entries) > 0 && totalLost(entries) < 1300);
  assert.match(
    entries.find(({ lost }) => lost)!.message,
    /^\d+ entries lost: the boot's file \S+ is torn or damaged$/,
  );
  assert.match((await log.ok("dlogutil", ["--list-boots"])).stdout, /unclean/);
});

Deno.test("a failure to file the last boot does not cost this one", async () => {
  await using log = new TestLog({ keep_boots: 1 });
  using _kmsg = await kmsgDouble(log);
  Deno.mkdirSync(`${log.dir}/boots/pstore.seen`, { recursive: true });
  Deno.mkdirSync(`${log.dir}/pstore`);
  Deno.writeTextFileSync(`${log.dir}/pstore/dmesg-ramoops-0`, "Panic#1 Part1\n");
  await log.startDaemon();
  await log.ok("dlogsend", ["-p", "E", "kept"]);
  await untilOnDisk(log, "kept");
  await log.daemon.untilOutput("cannot add to the last boot", "stderr");
});
