import { assert } from "../../support/assert.ts";
import { isEmulated, needsC, runC, spawnC } from "../../support/c_build.ts";
import { testIf } from "../../support/needs.ts";
import { TestLog } from "../../support/test_log.ts";
import { until } from "../../support/until.ts";
import { ROUTES } from "../../support/writers.ts";

const [INVALID, NO_DATA, TIMED_OUT, NOT_SUPPORTED] = [-22, -61, -1073741823, -1073741822];
/** qemu-user cannot make a child that ends in silence. */
const env: Record<string, string> = isEmulated ? { MAY_GET_SIGCHLD: "1" } : {};

/** What tests/c/reader.c prints for these calls. */
async function call(log: TestLog, calls: string) {
  return (await runC(log, "reader", calls.split(" "), { env })).lines;
}

const messages = (lines: string[]) => lines.map((line) => line.split("|")[2] ?? line);

for (const route of ROUTES.filter(({ name }) => name !== "pipe")) {
  testIf([...needsC, ...route.needs], `${route.name}: libdlogutil reads, measures and clears`, async () => {
    await using log = await route.open();
    await log.ok("dlogsend", ["-b", "main", "-p", "W", "-t", "한", "é".repeat(2000)]);
    await log.ok("dlogsend", ["-b", "main", "-t", "", "second"]);
    const expected = (await log.entries()).map((entry) =>
      ["??VDIWEF".indexOf(entry.priority), entry.tag, entry.message, entry.pid, entry.tid]
        .concat(entry.sent_mono, entry.sent_real, entry.recv_mono, entry.recv_real).join("|")
    );
    assert.equal(expected.length, 2);
    assert.deepEqual(await call(log, "buffer=0 dump connect read read clear=0"), [
      ...[...expected, `read ${NO_DATA}`, `read ${NO_DATA}`, `clear ${INVALID}`],
    ]);
    const [described, ...rest] = await call(log, "buffer=0 connect describe=0 clear=0 read describe=6");
    const times = { queue: "0 1", logger: "1 1", "zero-copy": "0 0" }[route.name];
    assert.match(described, new RegExp(`^main 41\\d{5} used 0 ${times}$`));
    assert.deepEqual(rest, [`read ${INVALID}`, `describe ${INVALID}`]);
    assert.deepEqual(await log.entries(), []);
  });
}

testIf(needsC, "libdlogutil selects by buffer, filterspec, sender and count", async () => {
  await using log = await TestLog.start();
  const pids = [];
  for (
    const [buffer, tag, priority] of [["main", "a", "I"], ["apps", "b", "E"], ["main", "b", "V"], [
      "radio",
      "c",
      "I",
    ]]
  ) {
    pids.push((await log.ok("dlogsend", ["-b", buffer, "-t", tag, "-p", priority, tag + priority])).pid);
  }
  const cases = {
    "buffer=0 buffer=3 unsorted dump": "aI bE",
    "buffer=0 buffer=3 buffer=1 size=5 order=3 dump=2": "bE cI",
    "buffer=0 buffer=3 buffer=1 filter=b:V filter=c sorted order=4 dump": "bE bV cI",
    [`buffer=0 buffer=3 buffer=1 pid=${pids[0]} pid=${pids[3]} dump`]: "aI cI",
    [`buffer=0 buffer=3 tid=${pids[1]} dump`]: "bE",
  };
  for (const [calls, shown] of Object.entries(cases)) {
    assert.equal(messages(await call(log, `${calls} connect read`)).join(" "), `${shown} read ${NO_DATA}`);
  }
  assert.deepEqual(
    await call(log, "connect buffer=6 filter=a:Q size=0 order=5 buffer=0 store=name connect"),
    [
      ...["connect", "buffer", "filter", "size", "order"].map((name) => `${name} ${INVALID}`),
      `connect ${NOT_SUPPORTED}`,
    ],
  );
  await log.daemon.stop();
  assert.deepEqual(await call(log, "buffer=0 dump connect"), ["connect -5"]);
  log.configure({ backend: "null" });
  assert.deepEqual(await call(log, "buffer=0 connect"), [`connect ${NO_DATA}`]);
});

testIf(
  needsC,
  "libdlogutil follows from the moment it has connected, and leaves no process behind",
  async () => {
    await using log = await TestLog.start();
    await log.ok("dlogsend", ["old"]);
    const mark = `filter=${log.dir}`;
    const reader = await spawnC(log, "reader", [
      "buffer=0",
      "filter=*:V",
      mark,
      "monitor",
      "connect",
      "poll=0",
      "poll=50",
      "read=2",
    ], { env });
    await until("two timeouts", () => reader.lines.length >= 2 || reader.status);
    const isReading = () =>
      [...Deno.readDirSync("/proc")].some(({ name }) => {
        try {
          return new RegExp(`--for-libdlogutil.*${log.dir}`).test(
            Deno.readTextFileSync(`/proc/${name}/cmdline`),
          );
        } catch {
          return false;
        }
      });
    assert.ok(isReading());
    await log.ok("dlogsend", [], { input: `new\n${"x".repeat(65536)}\n` });
    await reader.finished();
    assert.deepEqual([reader.stderr, ...messages(reader.lines)], [
      "",
      `poll ${TIMED_OUT}`,
      `poll ${TIMED_OUT}`,
      "new",
      "x".repeat(65536),
    ]);
    await until("dlogutil to end", () => !isReading());
    assert.deepEqual(messages(await call(log, "buffer=0 continuous connect read=2")), ["old", "new"]);
  },
);

testIf(needsC, "dlog_connect_fd makes a descriptor's lines entries, or says why not", async () => {
  await using log = await TestLog.start({ stdout_enable_radio: 0 });
  await log.ok("dlogctl", ["-b", "system", "--disable"]);
  const tag = "t".repeat(255);
  const calls = ["0,short", `3,${tag}x`, "1,off", "2,off", "4,kmsg", "0,"].map((text) => `redirect=${text}`);
  assert.deepEqual(
    await call(log, calls.join(" ")),
    [-1, -1, INVALID, INVALID].map((result) => `redirect ${result}`),
  );
  const entries = await until("the lines", async () => {
    const all = await log.entries();
    return all.length === 4 && all;
  });
  assert.deepEqual(
    entries.map(({ buffer, priority, tag, message }) => [buffer, priority, tag, message].join(" ")).sort(),
    [
      ...[`apps W ${tag} one`, `apps W ${tag} two`, "main W short one", "main W short two"],
    ],
  );
  await log.daemon.stop();
  assert.deepEqual(await call(log, "redirect=0,t"), ["redirect -107"]);
  log.configure({ backend: "null" });
  assert.deepEqual(await call(log, "redirect=0,t"), ["redirect -95"]);
});
