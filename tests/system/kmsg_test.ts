// The machine's real /dev/kmsg, which is only read.
import { assert } from "../support/assert.ts";
import { entriesOf, FileLog } from "../support/kept_files.ts";
import { needsFile, needsProgram, needsRoot, testIf } from "../support/needs.ts";
import { run } from "../support/process.ts";
import type { JsonEntry } from "../support/test_log.ts";

const LEVELS = { emerg: "F", alert: "F", crit: "F", err: "E", warn: "W", notice: "I", info: "I", debug: "D" };

/** dmesg indents the later lines of a message, and drops white space at its end. */
const row = (time: string, priority: string, message: string) =>
  `${time} ${priority} ${message.replace(/\s+/g, " ").trim()}`;
const rowOf = ({ sent_mono, priority, message }: JsonEntry) =>
  row(sent_mono!.slice(0, -3), priority, message);

async function dmesg() {
  const { code, stdout, stderr } = await run("dmesg", ["--decode", "--noescape", "--color=never"]);
  assert.equal(code, 0, stderr);
  const [, ...fields] = stdout.split(/^\w+ *:(\w+) *: \[ *(\d+\.\d{6})\] /m);
  return Array.from({ length: fields.length / 3 }, (_, index) => {
    const [level, time, message] = fields.slice(index * 3, index * 3 + 3);
    return row(time, LEVELS[level as keyof typeof LEVELS], message);
  });
}

testIf(
  [needsRoot, needsFile("/dev/kmsg"), needsProgram("dmesg")],
  "the kmsg buffer and its file have what dmesg shows, once, across restarts",
  async () => {
    await using log = new FileLog("-b kmsg -v json *:V", { handle_kmsg: 1, kmsg_size: "16M" });
    await log.startDaemon();
    await log.restartDaemon("SIGTERM");
    await log.restartDaemon("SIGKILL");
    const expected = await dmesg();
    assert.ok(expected.length > 0, "the kernel's log is empty");
    const stored = await log.entries("-b", "kmsg", "-u", "0");
    await log.daemon.stop();
    assert.equal(log.daemon.stderr, "");
    for (const rows of [stored.map(rowOf), entriesOf(log.file).map(rowOf)]) {
      // Ours may start earlier, if the kernel's log has wrapped or was cleared, and may end later.
      const start = rows.indexOf(expected[0]);
      assert.deepEqual(rows.slice(start, start + expected.length), expected);
      const count = (list: string[]) => list.filter((text) => text === expected.at(-1)).length;
      assert.equal(count(rows), count(expected));
    }
  },
);
