import { Buffer } from "node:buffer";
import { assert } from "../support/assert.ts";
import { needsShared, testIf } from "../support/needs.ts";
import { exists, SHARED } from "../support/paths.ts";
import { request, TIZEN3_PIPE_REQUEST, tizen3Entry } from "../support/raw_client.ts";
import { TestLog } from "../support/test_log.ts";

function readRequest(log: TestLog, line: string) {
  return request(`${log.runtimeDir}/main.ctl`, [line.length + 4, 3, 0, ...Buffer.from(line), 0]);
}

function messagesOf(bytes: Buffer) {
  const messages = [];
  for (let at = 0; at < bytes.length; at += bytes.readUint16LE(at)) {
    assert.ok(bytes.readUint16LE(at) <= 4076);
    messages.push(bytes.subarray(at + 21).toString().split("\0")[1]);
  }
  return messages;
}

Deno.test("a Tizen 3 writer keeps its claimed pid, and gets the kernel's uid and a wall time", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["clock"]);
  const [{ sent_mono, sent_real }] = await log.entries();
  using pipe = request(`${log.runtimeDir}/system.wr`, TIZEN3_PIPE_REQUEST);
  assert.deepEqual(pipe.answer, [3, 1, 3]);
  const [sec, nsec] = sent_mono!.split(".").map(Number);
  pipe.write(tizen3Entry("odd", { tag: "", priority: 2, pid: 77, tid: 78, sec, nsec }));
  const [entry] = await log.entries("-b", "system");
  assert.deepEqual([entry.tag, entry.priority, entry.message, entry.pid, entry.tid, entry.uid], [
    "",
    "V",
    "odd",
    77,
    78,
    Deno.uid(),
  ]);
  assert.ok(Math.abs(Number(entry.sent_real) - Number(sent_real)) < 0.01);
});

Deno.test("a Tizen 3 reader dumps, follows and clears, and gets a long message as several", async () => {
  await using log = await TestLog.start();
  const long = "é".repeat(5000);
  await log.ok("dlogsend", [], { input: `first\n${long}` });
  for (const line of ["dlogutil -d", "dlogutil -v brief -st 5"]) {
    using dump = readRequest(log, line);
    assert.deepEqual(dump.answer, [3, 1, 5]);
    const [first, ...pieces] = messagesOf(await dump.read());
    assert.deepEqual([first, pieces.length, pieces.join("")], ["first", 3, long]);
  }
  request(`${log.runtimeDir}/main.ctl`, [3, 2, 0]);
  using follower = readRequest(log, "dlogutil -vthreadtime -b radio");
  await log.ok("dlogsend", ["new"]);
  assert.deepEqual(messagesOf(await follower.read((bytes) => bytes.length > 0)), ["new"]);
});

Deno.test("the daemon opens no file for a Tizen 3 reader", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["x"]);
  assert.equal(readRequest(log, `dlogutil -df ${log.dir}/out`).fd, -1);
  await log.daemon.untilOutput("refused", "stderr");
  assert.ok(!exists(`${log.dir}/out`));
});

testIf([needsShared], "what upstream's library sent prints as upstream printed it", async () => {
  await using log = await TestLog.start();
  using pipe = request(`${log.runtimeDir}/main.wr`, TIZEN3_PIPE_REQUEST);
  pipe.write(Deno.readFileSync(`${SHARED}/tizen3/main.raw`).subarray(8));
  assert.equal(
    (await log.ok("dlogutil", ["-dv", "kerneltime"])).stdout,
    Deno.readTextFileSync(`${SHARED}/tizen3/kerneltime.txt`),
  );
});
