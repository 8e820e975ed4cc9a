import { Buffer } from "node:buffer";
import { pipeCapacity, unreadBytes } from "../../src/sys/pipe.ts";
import { assert } from "../support/assert.ts";
import { NATIVE_PIPE_REQUEST, nativeEntry, request } from "../support/raw_client.ts";
import { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

const BUDGET_BYTES = 16 * 1024 * 1024;
const MAX_PIPE_BYTES = 1024 * 1024;
/** Enough to ask for more than the budget. */
const PIPES = 20;

/** Opens pipes, fills each past half twice, and closes them. Returns by how much they had grown in all. */
async function growPipes(log: TestLog) {
  using stack = new DisposableStack();
  const pipes = Array.from(
    { length: PIPES },
    () => stack.use(request(`${log.runtimeDir}/main.wr`, NATIVE_PIPE_REQUEST)),
  );
  const totalBytes = () => pipes.reduce((sum, { fd }) => sum + pipeCapacity(fd), 0);
  const firstBytes = totalBytes();
  const entry = nativeEntry("x".repeat(1000));
  for (let round = 0; round < 2; round++) {
    await log.daemon.pause();
    for (const pipe of pipes) {
      pipe.write(Buffer.concat(Array(Math.ceil(pipeCapacity(pipe.fd) * 0.6 / entry.length)).fill(entry)));
    }
    log.daemon.signal("SIGCONT");
    await until("empty pipes", () => pipes.every(({ fd }) => unreadBytes(fd) === 0));
    // The daemon answers only after it has dealt with its last read.
    await log.ok("dlogutil", ["-g"]);
  }
  return totalBytes() - firstBytes;
}

Deno.test("busy pipes grow within one budget, and closed ones give their share back", async () => {
  await using log = await TestLog.start();
  const grownBytes = await growPipes(log);
  assert.ok(grownBytes > BUDGET_BYTES - MAX_PIPE_BYTES && grownBytes <= BUDGET_BYTES, `${grownBytes} bytes`);
  await log.ok("dlogutil", ["-g"]);
  assert.equal(await growPipes(log), grownBytes);
});
