import { Buffer } from "node:buffer";
import { Config } from "../../../src/config/config.ts";
import { type Key, KEYS } from "../../../src/config/keys.ts";
import { parseFileCommands } from "../../../src/tools/dlog_logger/file_commands.ts";
import { assert } from "../../support/assert.ts";
import type { FuzzTarget } from "../target.ts";

const DEFAULTS = Object.entries(KEYS).map(([key, [, fallback]]) => `${key}=${fallback}\n`).join("");
const SPECIAL =
  "limiter|a|W=5\nlimiter|pid|7=deny\ndlog_logger_conf_0=dlogutil -b main,radio -r 8 -n 1 -f /x -v time --since 10m --regex 'a b' a:=W *:S\n";

/** Config files, with the command lines in them. Every complaint names its line. */
export default {
  seeds: () => [Buffer.from(DEFAULTS), Buffer.from(SPECIAL), Buffer.from(`\ufeff${SPECIAL}`, "utf16le")],
  run(input) {
    const config = new Config().apply(input, "file");
    for (const key of Object.keys(KEYS)) assert.ok(!Number.isNaN(config.get(key as Key)));
    for (const complaint of [...config.errors, ...config.warnings, ...parseFileCommands(config).errors]) {
      assert.match(complaint, /^file:\d+: /);
    }
  },
} satisfies FuzzTarget;
