import { Buffer } from "node:buffer";
import { assert } from "../support/assert.ts";
import { BIN, exists } from "../support/paths.ts";
import { nativeEntry, request, TIZEN3_PIPE_REQUEST, tizen3Entry } from "../support/raw_client.ts";
import { parseJsonLines, TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const unique = (count: number) =>
  Array.from({ length: count }, (_, index) => `${index} ${crypto.randomUUID()}`);

Deno.test("SIGTERM ends the daemon with 0, removes its sockets, and keeps what was still in a pipe", async () => {
  await using log = await TestLog.start();
  using pipe = request(`${log.runtimeDir}/main.wr`, TIZEN3_PIPE_REQUEST);
  await log.daemon.pause();
  pipe.write(Buffer.concat([tizen3Entry("one"), tizen3Entry("two")]));
  log.daemon.signal("SIGTERM");
  const { code, stderr } = await log.daemon.stop("SIGCONT");
  assert.deepEqual([code, stderr, exists(`${log.runtimeDir}/main.wr`)], [0, "", false]);
  await log.startDaemon();
  assert.deepEqual(await log.messages(), ["one", "two"]);
});

Deno.test("SIGTERM ends a daemon that is being flooded", async () => {
  await using log = await TestLog.start();
  log.spawn("dlogsend", ["-c", "1000000000", "flood"]);
  await until("the flood", async () => (await log.messages("--max-count", "1", "-u", "0")).length > 0);
  assert.equal((await log.daemon.stop()).code, 0);
});

Deno.test("a second daemon is refused, and the first goes on", async () => {
  await using log = await TestLog.start();
  const second = await log.run("dlog_logger");
  assert.deepEqual([second.code, /already running in .*\/run;/.test(second.stderr)], [1, true]);
  log.configure({ runtime_dir: `${log.dir}/other`, main_write_sock: `${log.runtimeDir}/main.wr` });
  assert.match((await log.run("dlog_logger")).stderr, /another process is serving .*main.wr/);
  log.configure({ runtime_dir: log.runtimeDir });
  await log.ok("dlogsend", ["fine"]);
  assert.deepEqual(await log.messages(), ["fine"]);
});

Deno.test("after kill -9 every entry is still there, and a follower resumes without a gap or a repeat", async () => {
  await using log = await TestLog.start();
  const follower = log.spawn("dlogutil", ["-v", "json,compact"]);
  await log.ok("dlogsend", [], { input: unique(10_000).join("\n") });
  const before = await log.entries();
  await follower.untilOutput(before.at(-1)!.message);
  await log.restartDaemon("SIGKILL");
  assert.deepEqual(await log.entries(), before);
  await log.ok("dlogsend", ["after"]);
  await follower.untilOutput("after");
  assert.deepEqual(parseJsonLines(follower.lines), await log.entries());
});

Deno.test("a kill that may have lost what was in a pipe leaves a notice", async () => {
  await using log = await TestLog.start();
  using pipe = request(`${log.runtimeDir}/main.wr`, TIZEN3_PIPE_REQUEST);
  await log.daemon.pause();
  pipe.write(nativeEntry("never read"));
  await log.restartDaemon("SIGKILL");
  assert.deepEqual((await log.entries("-s")).map(({ buffer, lost }) => [buffer, lost]), [["main", 0]]);
});

Deno.test("a new size keeps the newest entries that fit", async () => {
  await using log = await TestLog.start();
  const sent = unique(5000);
  await log.ok("dlogsend", [], { input: sent.join("\n") });
  log.configure({ main_size: "2M" });
  await log.restartDaemon();
  assert.deepEqual(await log.messages(), sent);
  log.configure({ main_size: "64K" });
  await log.restartDaemon();
  const kept = await log.messages();
  assert.ok(kept.length > 1000 && kept.length < 5000);
  assert.deepEqual(kept, sent.slice(-kept.length));
  assert.equal(Deno.statSync(`${log.runtimeDir}/main.ring`).size, 65536);
});

Deno.test("a damaged ring is set aside with a warning, and the daemon starts", async () => {
  await using log = await TestLog.start();
  const path = `${log.runtimeDir}/main.ring`;
  const damages: Record<string, (ring: Uint8Array) => Uint8Array> = {
    "is not a ring": (ring) => ring.fill(0xa5),
    "format version 9": (ring) => ring.fill(9, 4, 5),
    "size has changed": (ring) => ring.subarray(0, 500_000),
    "size is impossible": (ring) => ring.subarray(0, 0),
    "newest entries fail": (ring) => ring.fill(0, 270, 280),
    "a chunk fails its checksum": (ring) => ring.fill(0, 140_000, 140_100),
  };
  await log.ok("dlogsend", ["-b", "radio", "untouched"]);
  for (const [reason, damage] of Object.entries(damages)) {
    await log.ok("dlogsend", [], { input: unique(4000).join("\n") });
    await log.daemon.stop();
    const damaged = damage(Deno.readFileSync(path));
    Deno.writeFileSync(path, damaged);
    await (await log.startDaemon()).untilOutput(reason, "stderr");
    assert.ok(Buffer.from(damaged).equals(Deno.readFileSync(`${path}.damaged`)));
    assert.deepEqual((await log.entries("-b", "all")).map(({ lost, message }) => lost ?? message), [
      "untouched",
      0,
    ]);
  }
});

Deno.test("a follower is told when the daemon comes back with another ring", async () => {
  await using log = await TestLog.start();
  const follower = log.spawn("dlogutil", ["-v", "json", "-b", "main", "-u", "0"]);
  await log.ok("dlogsend", ["before"]);
  await follower.untilOutput("before");
  await log.daemon.stop();
  Deno.removeSync(log.runtimeDir, { recursive: true });
  await log.startDaemon();
  await log.ok("dlogsend", ["after"]);
  await follower.untilOutput("after");
  assert.deepEqual(parseJsonLines(follower.lines).map(({ lost, message }) => lost ?? message), [
    "before",
    0,
    "after",
  ]);
});

Deno.test("the daemon takes upstream's flags, and goes on when nobody reads its stderr", async () => {
  await using log = new TestLog({ unknown_key: 1 });
  await log.startDaemon({ command: ["/bin/sh", "-c", `exec "${BIN}/dlog_logger" -b 99 -t 600 2>&-`] });
  await log.ok("dlogsend", ["fine"]);
  assert.deepEqual(await log.messages(), ["fine"]);
});
