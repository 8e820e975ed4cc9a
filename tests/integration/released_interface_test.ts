// Programs, scripts and config files that were written for an earlier release keep working.
import { Buffer } from "node:buffer";
import { Priority } from "../../src/libdlog/mod.ts";
import { Priority as ReadPriority } from "../../src/libdlogutil/mod.ts";
import { printArguments, SAVED_ENTRIES, SAVED_ZONE } from "../fixtures/samples.ts";
import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import { publicInterface, withoutNewMembers } from "../support/public_interface.ts";
import { CheckoutLog, RELEASES, savedLogs } from "../support/releases.ts";
import { TestLog } from "../support/test_log.ts";

for (const release of RELEASES) {
  Deno.test(`every export, command, option, choice, config key and default of ${release.version} remains`, async () => {
    await using log = new CheckoutLog();
    const released = Deno.readTextFileSync(`${release.fixtures}/interface.txt`).trimEnd().split("\n");
    const kinds = new Set(released.map((fact) => fact.split(" ")[0]));
    assert.deepEqual([...kinds].sort(), ["command", "export", "key", "option"]);
    const current = new Set(await publicInterface(log));
    assert.deepEqual(released.filter((fact) => !current.has(fact)), []);
  });

  Deno.test(`every layout and modifier of ${release.version} prints the same bytes`, async () => {
    await using log = new TestLog();
    const input = SAVED_ENTRIES.map((entry) => JSON.stringify(entry) + "\n").join("");
    for (const { tool, word, path } of savedLogs(release)) {
      const { bytes } = await log.ok(tool, printArguments(tool, word, "-"), { input, env: SAVED_ZONE });
      const text = withoutNewMembers(bytes.toString("latin1"));
      assert.equal(text, Buffer.from(Deno.readFileSync(path)).toString("latin1"), path);
    }
  });
}

Deno.test("a program that uses every released signature still type-checks", async () => {
  await using log = new TestLog();
  await log.ok(Deno.execPath(), ["check", "tests/fixtures/typed_program.ts"], { cwd: ROOT });
});

Deno.test("the priorities keep their numbers", () => {
  const released = { VERBOSE: 2, DEBUG: 3, INFO: 4, WARN: 5, ERROR: 6, FATAL: 7, SILENT: 8 };
  for (const current of [Priority, ReadPriority]) {
    assert.deepEqual({ ...current }, { ...current, ...released });
  }
});

/** What a list of defaults does not show: keys whose names vary or have an alias, and the words that keys take. */
const RELEASED_SETTINGS = {
  "limiter|chatty|*": ["allow", "deny", "600"],
  "limiter|pid|812": ["3"],
  dlog_logger_conf_net: ["dlogutil -b main -r 64 -n 2 -f /var/log/dlog/net -v time net:W"],
  main_conn_sock: ["other.wr"],
  backend: ["auto", "pipe", "logger", "zero-copy", "null"],
  deduplicate_method: ["off", "only_identical_neighbours", "all_identical_logs"],
  qos_method: ["equal", "proportional"],
  stash_failed_log_method: ["off", "critical"],
  sort_by: ["sent_mono", "sent_real", "recv_mono", "recv_real"],
  debugmode: ["1", "0", "yes", "no", "true", "false", "on", "off"],
  main_size: ["16384", "16K", "4M", "1G"],
};

Deno.test("the released forms of keys and values are accepted without a warning", async () => {
  await using log = new TestLog();
  const lines = Object.entries(RELEASED_SETTINGS).flatMap(([key, values]) =>
    values.map((value) => `${key}=${value}\n`)
  );
  Deno.writeTextFileSync(log.configPath, lines.join(""));
  assert.equal((await log.ok("dlog_logger", ["--check-config"])).stderr, "");
});
