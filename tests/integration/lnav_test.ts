import type { FormatOptions } from "../../src/print/formatter.ts";
import { ANDROID_LAYOUTS, type Modifier } from "../../src/print/layouts.ts";
import { assert } from "../support/assert.ts";
import { rawEntry } from "../support/entries.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { ROOT, which } from "../support/paths.ts";
import { formatAll } from "../support/saved_logs.ts";
import { TestLog } from "../support/test_log.ts";

const LEVELS = ["trace", "debug", "info", "warning", "error", "fatal"];
const QUERY = "SELECT log_time, log_level, tag, pid, log_body FROM";

testIf(
  [needsProgram("lnav")],
  "lnav reads the time, level, tag, pid and message of each layout with a date",
  async (t) => {
    await using log = new TestLog();
    const lnav = (...args: string[]) => log.ok(which("lnav")!, args, { env: { HOME: log.dir, TZ: "UTC" } });
    Deno.copyFileSync(`${ROOT}/packaging/lnav/dlog.json`, `${log.dir}/dlog.json`);
    await lnav("-i", "dlog.json");
    const seconds = Math.floor(Date.now() / 1000) - 60;
    const entries = LEVELS.map((_, index) =>
      rawEntry({
        priority: 2 + index,
        tag: "my (net)",
        pid: 40 + index,
        message: "up: (1): x",
        sent_real: [seconds, 0],
      })
    );
    const layouts: Record<string, FormatOptions["layout"]> = {
      ...Object.fromEntries(
        (["time", "threadtime", "recv_realtime", "rwtime", "long", "json"] as const).map((
          name,
        ) => [name, name]),
      ),
      logcat: ANDROID_LAYOUTS.threadtime,
    };
    for (const [name, layout] of Object.entries(layouts)) {
      await t.step(name, async () => {
        for (const words of [["UTC"], ["UTC", "year", "usec", "uid", "zone"]] as Modifier[][]) {
          Deno.writeFileSync(`${log.dir}/saved`, formatAll(entries, { layout, modifiers: new Set(words) }));
          const table = name === "json" ? "dlog_json" : "dlog_log";
          const { stdout } = await lnav("-n", "-c", `;${QUERY} ${table}`, "-c", ":write-json-to -", "saved");
          const time = new Date(seconds * 1000).toISOString().slice(5, 19).replace("T", " ");
          assert.deepEqual(
            JSON.parse(stdout).map((
              row: Record<string, string>,
            ) => [row.log_time!.slice(5, 19), row.log_level, row.tag, row.pid, row.log_body!.trim()]),
            LEVELS.map((level, index) => [time, level, "my (net)", 40 + index, "up: (1): x"]),
          );
        }
      });
    }
  },
);
