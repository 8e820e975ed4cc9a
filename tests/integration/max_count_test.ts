import { assert } from "../support/assert.ts";
import { NATIVE_PIPE_REQUEST, nativeEntry, request } from "../support/raw_client.ts";
import { TestLog } from "../support/test_log.ts";

Deno.test("notices are shown but do not count toward the most entries that a reader asks for", async () => {
  await using log = await TestLog.start();
  for (const message of ["a", "b", "c"]) {
    await log.ok("dlogsend", [message]);
    using pipe = request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST);
    pipe.write(nativeEntry("damaged").fill(0xff));
    await pipe.untilClosed();
  }
  const readers = {
    dlogutil: () => log.ok("dlogutil", ["-d", "-v", "raw", "--max-count", "2"]),
    logcat: () => log.ok("logcat", ["-d", "-v", "raw", "-m", "2"]),
    libdlogutil: () =>
      log.program(`
      for await (const { message } of dlogutil.openLog({ mode: "dump", maxCount: 2 })) console.log(message);
    `).finished(),
  };
  for (const [name, read] of Object.entries(readers)) {
    const shown = (await read()).lines.filter((line) => !line.startsWith("--------- "));
    assert.deepEqual(shown.map((line) => line.split(":")[0]), ["a", "1 entry lost", "b"], name);
  }
});
