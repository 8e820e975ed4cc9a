import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";

// The fixture is what a released daemon left behind. It must never be made again.
Deno.test("a ring of format version 1 opens whole", async () => {
  await using log = new TestLog();
  Deno.mkdirSync(log.runtimeDir);
  Deno.copyFileSync(`${ROOT}/tests/fixtures/version1.ring`, `${log.runtimeDir}/main.ring`);
  await log.startDaemon();
  const entries = await log.entries();
  assert.deepEqual(
    entries.map(({ message }) => message),
    Array.from({ length: 2000 }, (_, index) => `entry ${index}, é`),
  );
  assert.deepEqual(entries.at(-1), {
    "buffer": "main",
    "priority": "W",
    "tag": "stored",
    "pid": 15358,
    "tid": 15358,
    "uid": 0,
    "message": "entry 1999, é",
    "sent_mono": "4550.669611911",
    "sent_real": "1797834593.238294957",
    "recv_mono": "4550.696954297",
    "recv_real": "1797834593.265639096",
  });
});
