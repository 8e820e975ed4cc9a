import { buildLibraries } from "../../packaging/share.ts";
import { assert } from "../support/assert.ts";
import { needsProgram, testIf } from "../support/needs.ts";
import { ROOT, which } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";

testIf([needsProgram("node")], "the libraries as they are shipped", async (t) => {
  await using log = new TestLog();
  await buildLibraries(`${log.dir}/lib`);

  await t.step(
    "have types that take an Error or an object, and that 1.0.0's programs still fit",
    async () => {
      const released = Deno.readTextFileSync(`${ROOT}/tests/fixtures/typed_program.ts`)
        .replace(/from "[^"]*\b(?:lib)?(dlog|dlogutil)(?:\/mod\.ts)?"/g, 'from "./lib/$1.js"');
      Deno.writeTextFileSync(`${log.dir}/released.ts`, released);
      Deno.writeTextFileSync(
        `${log.dir}/new.ts`,
        `import { createLogger, print, Priority } from "./lib/dlog.js";
      import { openLog } from "./lib/src/libdlogutil/mod.ts";
      import type { Logger } from "./lib/src/libdlog/mod.ts";
      export const byPathsOfRelease1: [Logger, unknown] = [createLogger("a"), openLog];
      createLogger("a").error(new Error("b"));
      print(Priority.INFO, "a", { b: 1 });
      // @ts-expect-error: no priority
      print("loud", "a", "b");`,
      );
      await log.ok(Deno.execPath(), [
        "check",
        "--no-config",
        "released.ts",
        "new.ts",
        "lib/dlog.d.ts",
        "lib/dlogutil.d.ts",
      ]);
    },
  );

  await t.step("tell a Node program what to do instead", async () => {
    for (
      const code of [
        'import("./lib/dlog.js")',
        'import("./lib/dlogutil.js")',
        'require("./lib/needs_deno.cjs")',
      ]
    ) {
      const { stderr } = await log.run(which("node")!, ["-e", code]);
      assert.match(stderr, /^Error: .* run on Deno only.*dlog_redirect_stdout --levels/m);
    }
  });
});
