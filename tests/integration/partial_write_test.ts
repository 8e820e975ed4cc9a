// A limit on the size of files cuts a write short at a known byte, and needs no root.
import { assert } from "../support/assert.ts";
import { FileLog, linesOf, untilLine } from "../support/kept_files.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { BIN, which } from "../support/paths.ts";

const LINE_BYTES = 100;
const SENT = Array.from({ length: 200 }, (_, index) => `entry ${index} `.padEnd(LINE_BYTES - 1, "x"));
const FITTING = 120;

/** The file's first write has all of `SENT`, and ends in the middle of an entry. */
async function startWithPartialWrite(log: FileLog) {
  const config = Deno.readTextFileSync(log.configPath);
  log.configure({ dlog_logger_conf_test: undefined });
  await log.startDaemon();
  await log.send(SENT);
  await log.daemon.stop();
  Deno.writeTextFileSync(log.configPath, config);
  const limited = [which("prlimit")!, `--fsize=${(FITTING + 0.5) * LINE_BYTES}:`, `${BIN}/dlog_logger`];
  await log.startDaemon({ command: ["/bin/sh", "-c", 'trap "" XFSZ; exec "$@"', "sh", ...limited] });
  await log.daemon.untilOutput("cannot write", "stderr");
  assert.deepEqual(linesOf(log.file), SENT.slice(0, FITTING));
}

const RECOVERIES = {
  "the same daemon": (log: FileLog) =>
    log.ok(which("prlimit")!, [`--pid=${log.daemon.pid}`, "--fsize=unlimited:"]),
  "the next daemon": (log: FileLog) => log.restartDaemon(),
};

for (const [who, recover] of Object.entries(RECOVERIES)) {
  testIf([needsProgram("prlimit")], `after a partial write, ${who} goes on at the torn entry`, async () => {
    await using log = new FileLog("-v raw", { epoll_time_ms: 0 });
    await startWithPartialWrite(log);
    await recover(log);
    await log.send(["last"]);
    await untilLine(log.file, "last");
    assert.deepEqual(linesOf(log.file), [...SENT, "last"]);
  });
}
