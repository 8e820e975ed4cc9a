import { assert } from "../support/assert.ts";
import { needsShared, testIf } from "../support/needs.ts";
import { CORPUS } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";

Deno.test("an entry comes back with its sender and all four timestamps", async () => {
  await using log = await TestLog.start();
  const before = Date.now() / 1000;
  const sender = await log.ok("dlogsend", ["-p", "warn", "-t", "net", "link", "down"]);
  const [{ sent_mono, sent_real, recv_mono, recv_real, ...rest }] = await log.entries();
  const { pid } = sender;
  assert.deepEqual(rest, {
    buffer: "main",
    priority: "W",
    tag: "net",
    process: "dlogsend",
    pid,
    tid: pid,
    uid: Deno.uid(),
    message: "link down",
  });
  assert.ok(Number(sent_mono) <= Number(recv_mono));
  assert.ok(before <= Number(sent_real) && Number(sent_real) <= Number(recv_real));
  assert.ok(Number(recv_real) <= Date.now() / 1000);
});

Deno.test("buffers are separate, and merged in the order of sending", async () => {
  await using log = await TestLog.start();
  for (const buffer of ["apps", "radio", "main", "system"]) await log.ok("dlogsend", ["-b", buffer, buffer]);
  assert.deepEqual(await log.messages(), ["apps", "main", "system"]);
  assert.deepEqual(await log.messages("-b", "all"), ["apps", "radio", "main", "system"]);
  assert.deepEqual(await log.messages("-b", "main,radio", "-bMAIN"), ["radio", "main"]);
});

Deno.test("ten equal lines in are ten out, and V entries, empty tags and empty messages are kept", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["-c", "10", "-p", "v", "-t", "", ""]);
  assert.deepEqual(
    (await log.ok("dlogutil", ["-d", "-v", "tag", "*:V"])).lines,
    Array(10).fill("V/        : "),
  );
});

Deno.test("a long message is whole up to 64 KiB and marked beyond it, and the next entry is intact", async () => {
  await using log = await TestLog.start();
  const whole = "é".repeat(32768);
  await log.ok("dlogsend", [], { input: `${whole}\r\n${"안".repeat(100_000)}\nlast` });
  const [first, second, ...rest] = await log.messages();
  assert.equal(first, whole);
  const [, kept, cut] = /^(안+)\[truncated (\d+) bytes\]$/.exec(second)!;
  assert.equal(kept.length * 3 + Number(cut), 300_000);
  assert.deepEqual(rest, ["last"]);
});

Deno.test("bytes that are not text survive, and cannot rewrite the screen or forge a prefix", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["-t", "a\x1b[2J\nF/b"], { input: new Uint8Array([0, 0xff, 0x1b, 0x41]) });
  assert.deepEqual((await log.ok("dlogutil", ["-dv", "tag"])).lines, [
    "I/a\\x1B[2J\\x0AF/b: \\x00\\xFF\\x1BA",
  ]);
  assert.deepEqual([...(await log.ok("dlogutil", ["-dv", "raw"])).bytes], [0, 0xff, 0x1b, 0x41, 0x0a]);
});

Deno.test("several writers at once lose nothing, and each one's order holds", async () => {
  await using log = await TestLog.start({ main_size: "8M" });
  const numbers = Array.from(
    { length: 5000 },
    (_, index) => `${index} ${index % 500 === 0 ? "x".repeat(20_000) : ""}`,
  );
  await Promise.all(
    ["a", "b", "c"].map((tag) => log.ok("dlogsend", ["-t", tag], { input: numbers.join("\n") })),
  );
  const entries = await log.entries();
  for (const tag of ["a", "b", "c"]) {
    assert.deepEqual(entries.filter((entry) => entry.tag === tag).map(({ message }) => message), numbers);
  }
  const times = entries.map(({ sent_mono }) => Number(sent_mono));
  assert.deepEqual(times, times.toSorted((a, b) => a - b));
});

testIf([needsShared], "the corpus comes back whole and in order", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["--replay", CORPUS]);
  const expected = Deno.readTextFileSync(CORPUS).split("\n").slice(0, -1).map((line) =>
    /^.{18} +\d+ +\d+ (.) (.*?) *: (.*)$/s.exec(line)!.slice(1)
  );
  assert.equal(expected.length, 5000);
  assert.deepEqual(
    (await log.entries()).map(({ priority, tag, message }) => [priority, tag, message]),
    expected,
  );
});
