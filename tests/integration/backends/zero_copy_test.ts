import { assert } from "../../support/assert.ts";
import { follow, numberedLines, sendLines } from "../../support/backends.ts";
import { needsProgram, needsRoot, testIf } from "../../support/needs.ts";
import { BIN, ROOT, which } from "../../support/paths.ts";
import { NOBODY } from "../../support/process.ts";
import { TestLog } from "../../support/test_log.ts";
import { until } from "../../support/until.ts";

const MIB = 1024 * 1024;

class ZeroCopyLog extends TestLog {
  readonly region = `${this.runtimeDir}/zero-copy`;

  constructor() {
    super({ backend: "zero-copy", zero_copy_size: "1M" });
    Deno.mkdirSync(this.runtimeDir);
  }
}

Deno.test("whoever comes first makes the region, with mode 0660", async () => {
  for (const [tool, ...args] of [["dlogsend", "x"], ["dlogutil", "-d"], ["dlog_logger"]]) {
    await using log = new ZeroCopyLog();
    Deno.removeSync(log.runtimeDir);
    await log.ok(tool, args);
    const { mode, size } = Deno.statSync(log.region);
    assert.deepEqual([mode! & 0o777, size], [0o660, MIB]);
  }
});

Deno.test("writers that start together share an empty file, whose size then stays", async () => {
  await using log = new ZeroCopyLog();
  Deno.writeTextFileSync(log.region, "");
  const names = numberedLines(0, 6);
  await Promise.all(names.map((name) => log.ok("dlogsend", [name])));
  log.configure({ zero_copy_size: "2M" });
  assert.deepEqual((await log.messages()).sort(), names);
  assert.equal(Deno.statSync(log.region).size, MIB);
});

testIf([needsRoot], "only the region's group may write or read", async () => {
  await using log = new ZeroCopyLog();
  await log.ok("dlogsend", ["root"]);
  for (const [tool, argument] of [["dlogsend", "x"], ["dlogutil", "-d"]]) {
    const { code, stderr } = await log.run(tool, [argument], { uid: NOBODY });
    assert.equal(code, 1);
    assert.match(stderr, /permission denied for .*zero-copy; run as root or join the region's group\n$/);
  }
  Deno.chownSync(log.region, 0, NOBODY);
  await log.ok("dlogsend", ["member"], { uid: NOBODY });
  assert.deepEqual((await log.entries()).map(({ uid }) => uid), [0, NOBODY]);
});

Deno.test("a file that is no region is refused and left as it is", async () => {
  await using log = new ZeroCopyLog();
  await log.ok("dlogsend", ["x"]);
  const region = Deno.readFileSync(log.region);
  const cases: [Uint8Array, RegExp][] = [
    [new TextEncoder().encode("somebody's notes\n"), /is not a zero-copy region/],
    [region.slice(0, MIB / 2), /or is damaged; remove it/],
    [region.with(4, 2), /has a format that this release does not know/],
  ];
  for (const [bytes, message] of cases) {
    Deno.writeFileSync(log.region, bytes);
    assert.match((await log.run("dlogsend", ["x"])).stderr, message);
    assert.match((await log.run("dlogutil", ["-d"])).stderr, message);
    assert.deepEqual(Deno.readFileSync(log.region), bytes);
  }
});

Deno.test("entries that found no region are counted once there is one", async () => {
  await using log = new ZeroCopyLog();
  Deno.writeTextFileSync(log.region, "in the way");
  const writer = log.program(
    `console.log(dlog.print(4, "t", "a"), dlog.print(4, "t", "b"));
     await Deno.stdin.read(new Uint8Array(1));
     dlog.print(4, "t", "c");`,
  );
  await writer.untilOutput("-71 -71");
  Deno.removeSync(log.region);
  await writer.closeStdin();
  await writer.finished();
  assert.deepEqual((await log.entries()).map(({ lost, message }) => lost ?? message), [2, "c"]);
});

Deno.test("a writer and a follower move to the region that replaces a removed one", async () => {
  await using log = new ZeroCopyLog();
  const follower = await follow(log, "-b", "main");
  const writer = log.spawn("dlogsend");
  await writer.write("old\n");
  await follower.untilOutput("old");
  Deno.removeSync(log.region);
  await until("an entry in the new region", async () => {
    await writer.write("new\n");
    return (await log.messages()).includes("new");
  });
  await until("the follower to move", () => /was replaced.*"new"/s.test(follower.stdout));
});

testIf([needsProgram("strace")], "an entry takes no system call", async () => {
  await using log = new ZeroCopyLog();
  await log.ok(which("strace")!, ["-o", "calls", `${BIN}/dlogsend`, "-c", "200000", "x"]);
  const calls = Deno.readTextFileSync(`${log.dir}/calls`).split("\n").length;
  assert.ok(calls > 10 && calls < 10_000, `${calls} calls`);
  assert.ok((await log.entries("-t", "1")).length === 1);
});

Deno.test("a writer that halts inside a record spoils nothing, and its block is free once it is dead", async () => {
  await using log = new ZeroCopyLog();
  const halted = log.program(
    `import { loadConfig } from "${ROOT}/src/config/config.ts";
     import { BlockLease } from "${ROOT}/src/backends/zero_copy/lease.ts";
     import { RegionFile } from "${ROOT}/src/backends/zero_copy/region_file.ts";
     const file = RegionFile.require(loadConfig());
     const at = BlockLease.create(file, { buffer: 0, pid: 1, tid: 1, uid: 0 }).reserve(4000);
     do {
       file.region.bytes.fill(0x21, at, at + 4000);
       console.log("wrote");
     } while (await Deno.stdin.read(new Uint8Array(1)));`,
  );
  await halted.untilOutput("wrote");
  const blockCount = MIB / 4096 - 1;
  const lines = numberedLines(0, 3 * blockCount, 3000);
  await sendLines(log, lines);
  await halted.write("x");
  await halted.untilOutput("wrote\nwrote");
  assert.deepEqual(await log.messages(), lines.slice(1 - blockCount));
  await halted.stop("SIGKILL");
  await sendLines(log, lines);
  assert.deepEqual(await log.messages(), lines.slice(-blockCount));
});
