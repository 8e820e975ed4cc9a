import { Config } from "../../../src/config/config.ts";
import { parseFileCommands } from "../../../src/tools/dlog_logger/file_commands.ts";
import { assert } from "../../support/assert.ts";
import type { FuzzTarget } from "../target.ts";

export default {
  seeds: () => [
    new TextEncoder().encode(
      "dlog_logger_conf_a=dlogutil -b main,radio -r 8192 -n 1 -f '/a b' -v threadtime --regex \"x+\" *:W\n",
    ),
  ],
  run(input) {
    const config = new Config().apply(input, "conf");
    const { commands, errors } = parseFileCommands(config);
    assert.equal(commands.length + errors.length, config.fileCommands.size);
    for (const { output } of commands) assert.ok(output.path !== "" && output.rotateBytes >= 1024);
  },
} satisfies FuzzTarget;
