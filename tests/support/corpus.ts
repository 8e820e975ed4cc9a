import { assert } from "./assert.ts";
import { CORPUS } from "./paths.ts";
import type { TestLog } from "./test_log.ts";

/** Logs the corpus's priorities, tags and messages to apps. */
export async function logCorpus(log: TestLog, path = CORPUS) {
  const program = await log.program(
    `for await (const { priority, tag, message } of dlogutil.openLog({ file: "${path}", filter: "*:V" })) {
       dlog.print(priority, tag, "%s", message);
     }`,
    { permissions: ["-A"] },
  ).finished();
  assert.equal(program.code, 0, program.stderr);
}
