import { DlogError } from "../../../src/model/errors.ts";
import { parseCommandLine } from "../../../src/services/adb/command_line.ts";
import { permit } from "../../../src/tools/dlog_adbd/policy.ts";
import { SERVED_TOOLS } from "../../../src/tools/dlog_adbd/programs.ts";
import { getopt } from "../../../src/tools/shared/getopt.ts";
import { COMMON_OPTIONS } from "../../../src/tools/shared/tool.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";
import type { FuzzTarget } from "../target.ts";

const FORBIDDEN = ["file", "dumpfile", "cursor-file", "clear", "set-buffer-size"];

/** A host's command line. What is permitted must not name a file or clear, as the tool itself will parse it. */
export default {
  seeds: () =>
    [
      `export ANDROID_LOG_TAGS="''"; exec logcat '-d' '-v' 'long' 'net:W'`,
      `echo && logcat -B *:I 2>/dev/null`,
      `dlogutil -dt5 --query "tag:a \\"b c\\"" -f x --dumpfile=y -- -c`,
    ].map(utf8),
  run(input) {
    try {
      for (const { words } of parseCommandLine(new TextDecoder().decode(input.subarray(0, 4096)))) {
        for (const tool of SERVED_TOOLS) {
          const permitted = permit(tool, words.slice(1), false, words[0]);
          const { options } = getopt({ ...tool.options, ...COMMON_OPTIONS }, permitted.words);
          assert.deepEqual(options.filter(([name]) => FORBIDDEN.includes(name)), []);
        }
      }
    } catch (error) {
      if (!(error instanceof DlogError)) throw error;
    }
  },
} satisfies FuzzTarget;
