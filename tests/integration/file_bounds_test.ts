import { assert } from "../support/assert.ts";
import { FileLog, generations, linesOf, numbered, untilLine } from "../support/kept_files.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { BIN, which } from "../support/paths.ts";

const SENTENCE = "the quick brown fox jumps over the lazy dog and then does it all over again";

Deno.test("a regex that backtracks for ever still gives its file the right entries, across a kill", async () => {
  await using log = new FileLog("-v raw --regex '^(\\w+\\s?)+:'", { epoll_time_ms: 0 });
  await log.startDaemon();
  await log.send([SENTENCE, "first: one"]);
  await untilLine(log.file, "first");
  await log.send(Array(2000).fill(SENTENCE));
  await log.restartDaemon("SIGKILL");
  await log.send([SENTENCE, "second: two"]);
  await untilLine(log.file, "second");
  assert.deepEqual(
    new Set(linesOf(log.file).filter((line) => !line.includes("may be lost"))),
    new Set(["first: one", "second: two"]),
  );
});

Deno.test("a regex that is slow on long messages finds the one that matches", async () => {
  await using log = new FileLog("-v raw --regex .*timeout", { epoll_time_ms: 0 });
  await log.startDaemon();
  await log.send([...Array(30).fill("x".repeat(60_000)), "a timeout"]);
  await untilLine(log.file, "a timeout");
  assert.equal(linesOf(log.file).at(-1), "a timeout");
  // A slow machine may give up on a long message, but it says so.
  assert.equal(linesOf(log.file).length > 1, log.daemon.stderr.includes("too slow"));
});

Deno.test("a regex that no engine can finish holds up neither intake, another file nor a stop", async () => {
  await using log = new FileLog("-v raw --regex '^(\\w+\\s?)+\\1:'", { epoll_time_ms: 0 });
  log.configure({ dlog_logger_conf_other: `dlogutil -v raw --regex ^last -f ${log.dir}/other` });
  await log.startDaemon();
  await log.send([...Array(5000).fill(SENTENCE), "last"]);
  await untilLine(`${log.dir}/other`, "last");
  await untilLine(log.file, SENTENCE);
  const { code, stderr } = await log.daemon.stop();
  assert.equal(code, 0);
  assert.match(stderr, /dlog_logger_conf_test: its filter is too slow for some entries/);
});

Deno.test("a flood reaches a file with an ordinary regex whole", async () => {
  await using log = new FileLog("-v raw --regex '7 \\d+$'");
  await log.startDaemon();
  const sent = numbered(200_000);
  await log.send(sent);
  // A stop would leave the rest of a long backlog to the next daemon.
  await untilLine(log.file, "entry 199997 ");
  assert.deepEqual(linesOf(log.file), sent.filter((message) => /7 \d+$/.test(message)));
});

Deno.test("entries of 60,000 line feeds are cut, and rotate nothing away", async () => {
  await using log = new FileLog("-v threadtime -r 1024 -n 1");
  await log.startDaemon();
  await log.send(["precious"]);
  await log.ok("dlogsend", ["-c", "2", "-t", "t".repeat(255), `${"\n".repeat(60_000)}end`]);
  await log.send(["after"]);
  const tools = ["dlogutil", "logcat"];
  for (const tool of tools) await log.ok(tool, ["-d", "-f", `${log.dir}/${tool}`, "-r", "1024", "-n", "1"]);
  await log.daemon.stop();
  for (const path of [log.file, ...tools.map((tool) => `${log.dir}/${tool}`)]) {
    const lines = linesOf(path).filter((line) => !line.startsWith("-----"));
    assert.deepEqual(generations(path), [path]);
    assert.match(lines[0]!, /precious$/);
    assert.equal(lines.filter((line) => /\[truncated \d+ bytes\]$/.test(line)).length, 2);
    assert.match(lines.at(-1)!, /after$/);
  }
});

Deno.test("a rotated file keeps the gaps between contexts, and the pretty layout is bounded in it too", async () => {
  await using log = new FileLog("-v raw");
  await log.startDaemon();
  await log.ok("dlogsend", ["-t", "t".repeat(255), `found${"\n".repeat(60_000)}end`]);
  await log.send(["after", "hidden", "hidden", "found again"]);
  for (const layout of ["brief", "pretty"]) {
    const path = `${log.dir}/${layout}`;
    await log.ok("dlogutil", ["-d", "-v", layout, "--grep", "found", "-A", "1", "-f", path, "-r", "1024"]);
    assert.deepEqual(generations(path), [path]);
    const count = (pattern: RegExp) => linesOf(path).filter((line) => pattern.test(line)).length;
    assert.deepEqual([count(/\[truncated \d+ bytes\]$/), count(/^--$/)], [1, 1]);
    assert.equal(count(/^── \d\d-\d\d /) > 0, layout === "pretty");
  }
});

for (const file of ["a file", "a file that is configured only then"]) {
  testIf(
    [needsRoot, ...["unshare", "nsenter", "mount"].map(needsProgram)],
    `with the runtime folder full, a restart repeats nothing in ${file}`,
    async () => {
      await using log = new FileLog("-v raw");
      Deno.mkdirSync(log.runtimeDir);
      const script = 'mount -t tmpfs -o size=8m,mode=755 tmpfs "$0" && echo ready && exec sleep 600';
      const holder = log.spawn(which("unshare")!, ["-m", "sh", "-c", script, log.runtimeDir]);
      await holder.untilOutput("ready");
      const inside = ["-m", "-t", `${holder.pid}`];
      const root = `/proc/${holder.pid}/root`;
      for (const round of ["a", "b", "c", "d"]) {
        const isKept = file === "a file" || round !== "a";
        log.configure({ dlog_logger_conf_test: isKept ? `dlogutil -v raw -f ${log.file}` : undefined });
        await log.startDaemon({
          command: [which("nsenter")!, ...inside, `${BIN}/dlog_logger`],
          socket: `${root}${log.runtimeDir}/main.ctl`,
        });
        await log.run("/bin/sh", ["-c", 'cat /dev/zero >> "$0"', `${root}${log.runtimeDir}/filler`]);
        await log.ok(which("nsenter")!, [...inside, `${BIN}/dlogsend`, round]);
        assert.equal((await log.daemon.stop()).stderr, "");
      }
      assert.deepEqual(linesOf(log.file), ["a", "b", "c", "d"]);
    },
  );
}
