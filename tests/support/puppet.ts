import { assert } from "./assert.ts";
import type { SpawnOptions } from "./process.ts";
import type { TestLog } from "./test_log.ts";
import { until } from "./until.ts";

// It blocks on stdin, so its event loop never turns and no timer of its own ever fires.
const SOURCE = `
  const log = (tag, count = 1, priority = 4, buffer = "main") =>
    Array.from({ length: count }, (_, index) => dlog.printTo(buffer, priority, tag, "entry %d", index))
      .filter((result) => result > 0).length;
  const input = new Uint8Array(4096);
  for (let length; (length = Deno.stdin.readSync(input)) !== null;) {
    const result = eval(new TextDecoder().decode(input.subarray(0, length)));
    Deno.stdout.writeSync(new TextEncoder().encode(JSON.stringify(result ?? null) + "\\n"));
  }`;

/** A running program that evaluates what it is asked. In it, `log(tag, count)` returns how many were written. */
export function puppet(log: TestLog, options: SpawnOptions = {}) {
  const process = log.program(SOURCE, options);
  const ask = async (code: string) => {
    const index = process.lines.length;
    await process.write(code);
    await until(`the answer to ${code}`, () => process.lines.length > index || process.status !== undefined);
    assert.equal(process.status, undefined, process.stderr);
    return JSON.parse(process.lines[index]!);
  };
  const end = async () => {
    await process.closeStdin();
    assert.equal((await process.finished()).code, 0, process.stderr);
  };
  return { process, pid: process.pid, ask, end };
}

/** Code that blocks for the second in which a change of rules must take hold. */
export const ONE_SECOND_LATER = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);";
