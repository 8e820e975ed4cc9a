import { assert } from "../support/assert.ts";
import { TestLog } from "../support/test_log.ts";

async function output(log: TestLog, source: string) {
  const program = await log.program(source).finished();
  assert.deepEqual([program.code, program.stderr], [0, ""]);
  return program.lines;
}

Deno.test("a dump is iterated with a filter, and has nanosecond timestamps", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["-t", "other", "hidden"]);
  const { pid } = await log.ok("dlogsend", ["-t", "net", "-pE", "shown"]);
  const [{ sent_real }] = await log.entries("--pid", String(pid));
  const lines = await output(
    log,
    `
    using reader = dlogutil.openLog({ mode: "dump", filter: "net:W", buffers: ["main"] });
    for await (const { timestamps, ...rest } of reader) console.log(JSON.stringify(rest) + "\\n" + timestamps.sent_real);
    console.log(reader.done);`,
  );
  assert.deepEqual(JSON.parse(lines[0]), {
    buffer: "main",
    priority: 6,
    tag: "net",
    process: "dlogsend",
    message: "shown",
    pid,
    tid: pid,
    uid: Deno.uid(),
  });
  assert.deepEqual(lines.slice(1), [sent_real!.replace(".", ""), "true"]);
});

Deno.test("next times out, lets timers run while it waits, and answers calls in order", async () => {
  await using log = await TestLog.start();
  await log.ok("dlogsend", ["old"]);
  const lines = await output(
    log,
    `
    using reader = dlogutil.openLog({ mode: "monitor" });
    console.log(await reader.next(5), reader.done);
    setTimeout(() => ["a", "b"].forEach((text) => dlog.print(4, "t", text)));
    console.log((await Promise.all([reader.next(), reader.next()])).map(({ message }) => message).join());`,
  );
  assert.deepEqual(lines, ["undefined false", "a,b"]);
});

Deno.test("aborting or closing ends a wait, and lets the program exit", async () => {
  await using log = await TestLog.start();
  const lines = await output(
    log,
    `
    try {
      for await (const entry of dlogutil.openLog({ signal: AbortSignal.timeout(5) })) console.log(entry);
    } catch (error) {
      console.log(error.name);
    }
    const reader = dlogutil.openLog();
    setTimeout(() => reader.close());
    console.log(await reader.next(), reader.done);`,
  );
  assert.deepEqual(lines, ["TimeoutError", "undefined true"]);
});

Deno.test("a buffer is described and cleared", async () => {
  await using log = await TestLog.start({ radio_size: "64K" });
  await log.ok("dlogsend", ["-b", "radio", "x"]);
  const lines = await output(
    log,
    `
    console.log(dlogutil.bufferInfo("radio").usedBytes > 0);
    dlogutil.clearBuffer("radio");
    console.log(JSON.stringify(dlogutil.bufferInfo("radio")));`,
  );
  const timestamps = ["sent_mono", "sent_real", "recv_mono", "recv_real"];
  assert.deepEqual(lines.map((line) => JSON.parse(line)), [true, {
    capacityBytes: 65536,
    usedBytes: 0,
    alias: "radio",
    defaultOrder: "sent_mono",
    timestamps,
  }]);
});

Deno.test("failures are DlogErrors with a code", async () => {
  await using log = new TestLog();
  const lines = await output(
    log,
    `
    for (const options of [{}, { filter: "a:Q" }, { tail: -1 }, { buffers: ["nope"] }, { mode: "x" }]) {
      try {
        dlogutil.openLog(options);
      } catch (error) {
        console.log(error instanceof dlogutil.DlogError && error.code);
      }
    }`,
  );
  assert.deepEqual(lines, ["daemon-not-running", ...Array(4).fill("invalid-argument")]);
});
