// One suite for every backend. What differs among them is data, in tests/support/backends.ts.
import { assert } from "../../support/assert.ts";
import { BackendLog, BACKENDS, follow, followed, numberedLines, sendLines } from "../../support/backends.ts";
import { type Need, needsShared, testIf } from "../../support/needs.ts";
import { CORPUS } from "../../support/paths.ts";
import { totalLost } from "../../support/test_log.ts";
import { until } from "../../support/until.ts";

const TIMESTAMPS = ["sent_mono", "sent_real", "recv_mono", "recv_real"];
const CORE_BUFFERS = ["main", "radio", "system", "apps"];
const CORPUS_LINE = /^\S+ \S+ +\d+ +\d+ ([VDIWEF]) (.*?) *: (.*)$/s;

for (const backend of BACKENDS) {
  const test = (
    name: string,
    fn: (log: BackendLog) => Promise<void>,
    { isSmall = false, needs = [] as Need[] } = {},
  ) =>
    testIf([...backend.needs, ...needs], `${backend.name}: ${name}`, async () => {
      await using log = await BackendLog.open(backend, { isSmall });
      await fn(log);
    });

  test("an entry comes back with its sender and the backend's timestamps", async (log) => {
    assert.deepEqual(await log.entries(), []);
    const { pid } = await log.ok("dlogsend", ["-p", "W", "-t", "net: eth0", "żółć 🙂"]);
    const fields = Object.entries((await log.entries())[0]);
    assert.deepEqual(
      fields.map(([key]) => key).filter((key) => TIMESTAMPS.includes(key)),
      backend.timestamps,
    );
    assert.deepEqual(Object.fromEntries(fields.filter(([key]) => !TIMESTAMPS.includes(key))), {
      buffer: "main",
      priority: "W",
      tag: "net: eth0",
      pid,
      tid: pid,
      ...backend.name === "pipe" ? { process: "dlogsend" } : {},
      uid: Deno.uid(),
      message: "żółć 🙂",
    });
  });

  test("layouts and --since go by the wall clock", async (log) => {
    const startS = Date.now() / 1000;
    await log.ok("dlogsend", ["now"]);
    const shownS = parseFloat((await log.ok("dlogutil", ["-d", "-v", "time", "-v", "epoch"])).stdout);
    assert.ok(startS - 1 < shownS && shownS < Date.now() / 1000 + 1, `${shownS} against ${startS}`);
    assert.deepEqual(await log.messages("--since", "10m"), ["now"]);
    assert.deepEqual(await log.messages("--until", "10m"), []);
  });

  test("the library describes a buffer", async (log) => {
    const { stdout } = await log.program(`console.log(JSON.stringify(dlogutil.bufferInfo("main")))`)
      .finished();
    assert.deepEqual(JSON.parse(stdout), {
      capacityBytes: backend.smallCapacityBytes,
      usedBytes: 0,
      alias: "main",
      defaultOrder: backend.timestamps[0],
      timestamps: backend.timestamps,
    });
  }, { isSmall: true });

  test("buffers are read, measured and cleared one by one", async (log) => {
    for (const buffer of CORE_BUFFERS) await log.ok("dlogsend", ["-b", buffer, buffer]);
    assert.deepEqual(await log.messages(), ["main", "system", "apps"]);
    assert.deepEqual(await log.messages("-b", "all"), CORE_BUFFERS);
    assert.match(
      (await log.ok("dlogutil", ["-g", "-b", "system"])).stdout,
      /^Buffer #2 \(system\).* 1 KB used/,
    );
    await log.ok("dlogutil", ["-c", "-b", "system"]);
    assert.match((await log.ok("dlogutil", ["-g", "-b", "system"])).stdout, / 0 KB used/);
    assert.deepEqual(await log.messages("-b", "all"), ["main", "radio", "apps"]);
  });

  test("a writer and a follower go on after the buffer is cleared", async (log) => {
    const follower = await follow(log);
    const writer = log.spawn("dlogsend");
    await writer.write("before\n");
    await follower.untilOutput("before");
    await log.ok("dlogutil", ["-c"]);
    await writer.write("after\n");
    await follower.untilOutput("after");
    assert.deepEqual(followed(follower).map(({ message }) => message), ["before", "after"]);
    assert.deepEqual(await log.messages(), ["after"]);
  });

  test("an empty tag, an empty message and the longest tag survive", async (log) => {
    const sent = [["", "no tag"], ["empty", ""], ["t".repeat(255), "two\nlines"]];
    for (const [tag, message] of sent) await log.ok("dlogsend", ["-t", tag, message]);
    assert.deepEqual((await log.entries()).map(({ tag, message }) => [tag, message]), sent);
  });

  test("ten equal entries stay ten", async (log) => {
    await log.ok("dlogsend", ["-c", "10", "same"]);
    assert.deepEqual(await log.messages(), Array(10).fill("same"));
  });

  test("a long message is whole, in pieces that split no character where it must be", async (log) => {
    const sent = [4043, 4044, 4045, 4069, 4070, 4071, 65536].map((bytes) =>
      "x".repeat(bytes % 3) + "€".repeat(bytes / 3)
    );
    await sendLines(log, sent, "-t", "tag");
    const messages = await log.messages();
    const room = backend.maxEntryTextBytes - "tag".length;
    const sizeOf = (text: string) => new TextEncoder().encode(text).length;
    assert.equal(messages.join(""), sent.join(""));
    assert.equal(messages.length, sent.reduce((sum, text) => sum + (Math.ceil(sizeOf(text) / room) || 1), 0));
  });

  test("a message past the limit is marked, and the next is intact", async (log) => {
    await log.program(`dlog.print(4, "t", "x".repeat(70000)); dlog.print(4, "t", "next");`).finished();
    const [, kept, cut] = /^(x+)\[truncated (\d+) bytes\]next$/.exec((await log.messages()).join(""))!;
    assert.equal(kept.length + Number(cut), 70000);
  });

  test("entries outlive a writer that is killed at once", async (log) => {
    const source =
      `for (let n = 0; n < 500; n++) dlog.print(4, "t", "" + n); Deno.kill(Deno.pid, "SIGKILL");`;
    const { status } = await log.program(source, { permissions: ["-A"] }).finished();
    assert.equal(status?.signal, "SIGKILL");
    assert.deepEqual(await log.messages(), numberedLines(0, 500));
  });

  test("a worker's entries have its own tid", async (log) => {
    const { pid } = await log.program(
      `dlog.print(4, "t", self.name || "main");
       if (self.name) self.close(); else new Worker(import.meta.url, { type: "module", name: "worker" });`,
      { permissions: ["-A"] },
    ).finished();
    assert.deepEqual(
      (await log.entries()).map((entry) => [entry.message, entry.pid, entry.tid === pid]),
      [["main", pid, true], ["worker", pid, false]],
    );
  });

  test("writers at once keep their own order, for a follower and in a dump", async (log) => {
    const follower = await follow(log);
    const lines = numberedLines(0, 1000);
    await Promise.all(["a", "b", "c"].map((tag) => sendLines(log, lines, "-t", tag)));
    await until("every entry", () => followed(follower).length >= 3000);
    for (const entries of [followed(follower), await log.entries()]) {
      for (const tag of ["a", "b", "c"]) {
        assert.deepEqual(entries.filter((entry) => entry.tag === tag).map(({ message }) => message), lines);
      }
    }
  });

  test("a monitor shows new entries alone, even of a writer that began before it", async (log) => {
    const writer = log.spawn("dlogsend");
    await writer.write("old\n");
    await until("the entry", async () => (await log.messages()).length === 1);
    const monitor = await follow(log, "-m");
    await writer.write("new\n");
    await monitor.untilOutput("new");
    assert.deepEqual(followed(monitor).map(({ message }) => message), ["new"]);
  });

  test("a full log keeps the newest entries, and what made room is no loss", async (log) => {
    const lines = numberedLines(0, backend.smallCapacityBytes / 256, 1000);
    await sendLines(log, lines);
    const messages = await log.messages();
    assert.ok(messages.length > lines.length / 8 && messages.length < lines.length);
    assert.deepEqual(messages, lines.slice(-messages.length));
  }, { isSmall: true });

  test("an overtaken follower is told, and goes on", async (log) => {
    const follower = await follow(log, "-b", "main");
    await log.ok("dlogsend", ["first"]);
    await follower.untilOutput("first");
    await follower.pause();
    const lines = numberedLines(0, 2000, 1000);
    await sendLines(log, lines);
    follower.signal("SIGCONT");
    await follower.untilOutput(`${lines.at(-1)}"`);
    const entries = followed(follower).slice(1);
    const notices = entries.filter(({ lost }) => lost !== undefined);
    const shown = entries.filter(({ lost }) => lost === undefined).map(({ message }) => message);
    assert.ok(notices.length > 0 && shown.length < lines.length);
    assert.deepEqual(shown, lines.filter((line) => shown.includes(line)));
    assert.equal(totalLost(notices), backend.countsGaps ? lines.length - shown.length : 0);
  }, { isSmall: true });

  test("a dump ends while others flood", async (log) => {
    const flooders = [1, 2].map(() => log.spawn("dlogsend", ["-c", "2000000000", "x".repeat(500)]));
    await until("the flood", async () => (await log.entries("-t", "1")).length > 0);
    assert.ok((await log.entries()).length > 0);
    assert.deepEqual(flooders.map(({ status }) => status), [undefined, undefined]);
  }, { isSmall: true });

  test("the corpus goes through dlogsend --replay and comes back whole", async (log) => {
    await log.ok("dlogsend", ["--replay", CORPUS]);
    const expected = Deno.readTextFileSync(CORPUS).split(/\r?\n/).flatMap((line) => {
      const match = CORPUS_LINE.exec(line);
      return match === null ? [] : [match.slice(1)];
    });
    assert.ok(expected.length > 4900);
    assert.deepEqual(
      (await log.entries()).map(({ priority, tag, message }) => [priority, tag, message]),
      expected,
    );
  }, { needs: [needsShared] });
}
