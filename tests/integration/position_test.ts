import { loadConfig } from "../../src/config/config.ts";
import { Step } from "../../src/model/entry_source.ts";
import { RunningQuery } from "../../src/query/running_query.ts";
import { poll } from "../../src/sys/poll.ts";
import { assert } from "../support/assert.ts";
import { BackendLog, BACKENDS, numberedLines, sendLines } from "../support/backends.ts";
import { testIf } from "../support/needs.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const CURSOR = ["--cursor-file", "cursor"];

for (const backend of BACKENDS) {
  testIf(
    backend.needs,
    `${backend.name}: a reader resumes after any entry, with each entry once`,
    async () => {
      await using log = await BackendLog.open(backend);
      assert.deepEqual(await log.messages(...CURSOR), []);
      await sendLines(log, ["a", "a", "b"]);
      await sendLines(log, ["c"], "-b", "system");
      await sendLines(log, ["d", "e"]);
      assert.deepEqual(await log.messages(...CURSOR, "--max-count", "1"), ["a"]);
      assert.deepEqual(await log.messages(...CURSOR, "-b", "radio"), []);
      assert.deepEqual(await log.messages(...CURSOR), ["a", "b", "c", "d", "e"]);
      await sendLines(log, ["f"]);
      assert.deepEqual(await log.messages(...CURSOR), ["f"]);
      const reader = await log.program(`
      for (let position = "";;) {
        using log = dlogutil.openLog({ mode: "dump", position });
        const entry = await log.next();
        if (entry === undefined) break;
        console.log(entry.message);
        position = log.position();
      }`).finished();
      assert.deepEqual([reader.lines.join(""), reader.stderr], ["aabcdef", ""]);
    },
  );

  testIf(backend.needs, `${backend.name}: a reader that resumes too late gets one notice`, async () => {
    await using log = await BackendLog.open(backend, { isSmall: true });
    await sendLines(log, ["first"]);
    await log.entries(...CURSOR, "-b", "main");
    const lines = numberedLines(0, Math.ceil(backend.smallCapacityBytes / 300), 1000);
    await sendLines(log, lines);
    const [notice, ...rest] = await log.entries(...CURSOR, "-b", "main");
    assert.deepEqual([notice.cause, notice.lost], [
      "overwritten",
      backend.countsGaps ? lines.length - rest.length : 0,
    ]);
    assert.deepEqual(rest.map(({ message }) => message), lines.slice(-rest.length));
    assert.deepEqual(await log.messages(...CURSOR, "-b", "main"), []);
  });
}

Deno.test("a follower's position outlives it and the daemon, and a new buffer gives a notice", async () => {
  await using log = await TestLog.start();
  await sendLines(log, ["old"]);
  const saved = () => Deno.readTextFileSync(`${log.dir}/cursor`);
  Deno.writeTextFileSync(`${log.dir}/cursor`, "\ufeff\r\n");
  const follower = log.spawn("dlogutil", ["-m", "-v", "raw", ...CURSOR]);
  const first = await until("a first position", () => saved().includes("main") && saved());
  await sendLines(log, ["new"]);
  await until("the next position", () => saved() !== first);
  assert.deepEqual((await follower.stop("SIGKILL")).lines, ["new"]);
  await log.restartDaemon();
  await sendLines(log, ["later"]);
  assert.deepEqual(await log.messages(...CURSOR), ["later"]);
  await log.daemon.stop();
  Deno.removeSync(log.runtimeDir, { recursive: true });
  await log.startDaemon();
  await sendLines(log, ["reborn"]);
  const entries = await log.entries(...CURSOR, "-b", "main");
  assert.deepEqual(entries.map(({ cause, message }) => cause ?? message), ["new-buffer", "reborn"]);
});

Deno.test("a file that holds no position is named, and left alone", async () => {
  await using log = await TestLog.start();
  await sendLines(log, ["x"]);
  Deno.writeTextFileSync(`${log.dir}/notes`, "my notes\n");
  for (
    const [path, cause] of [["notes", /damaged/], [".", /not a regular file/], [
      "no/such",
      /write no\/such/,
    ]] as const
  ) {
    const { code, stdout, stderr } = await log.run("dlogutil", ["-d", "--cursor-file", path]);
    assert.deepEqual([code, stdout], [1, ""]);
    assert.match(stderr, cause);
  }
  assert.equal(Deno.readTextFileSync(`${log.dir}/notes`), "my notes\n");
});

Deno.test("an entry has the same identity for every reader", async () => {
  await using log = await TestLog.start();
  await sendLines(log, ["a", "b"]);
  await sendLines(log, ["c"], "-b", "system");
  const read = (position: string) => {
    const running = new RunningQuery(loadConfig(log.configPath), { mode: "dump", position });
    const seen = [];
    for (let step; (step = running.advance()) !== Step.END;) {
      if (step === Step.WAIT) poll(running.nextWait().interests, 100);
      if (step === Step.ENTRY) seen.push([running.ringId, running.sequence, running.position()] as const);
    }
    running.close();
    return seen;
  };
  const all = read("");
  assert.equal(new Set(all.filter(([id]) => id !== 0).map(([id, sequence]) => `${id} ${sequence}`)).size, 3);
  assert.deepEqual(read(all[0][2]), all.slice(1));
});
