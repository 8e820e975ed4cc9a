// Lints all the C in the project, then runs the C libraries' tests in each build that `deno task test` leaves out.
import { includeFlags, LANGUAGE_FLAGS } from "../../packaging/c/libraries.ts";
import { emptyDirectory } from "../../packaging/project.ts";
import { main, print } from "../../src/tools/shared/tool.ts";
import { C_BUILDS } from "../support/c_build.ts";
import { ROOT } from "../support/paths.ts";
import { run } from "../support/process.ts";

const STEPS = ["lint", ...Object.keys(C_BUILDS).filter((name) => name !== "plain")];

async function succeeds(program: string, args: string[], env: Record<string, string> = {}) {
  return (await new Deno.Command(program, { args, env, cwd: ROOT }).spawn().status).success;
}

async function lint() {
  const includes = await includeFlags(await emptyDirectory(`${ROOT}/dist/c/lint`));
  const { lines } = await run("find", ["src", "tests", "packaging", "-name", "*.c"], { cwd: ROOT });
  const flags = [...LANGUAGE_FLAGS, "-Wno-macro-redefined", ...includes, "-Isrc/c/include"];
  return lines.length > 0 && succeeds("clang-tidy", ["--quiet", ...lines, "--", ...flags]);
}

await main({
  name: "deno task test:c",
  summary: "lint the C, and test the C libraries under the sanitizers and for other processors",
  usage: [`[${STEPS.join(" | ")}] ...`],
  options: {},
  examples: [["deno task test:c lint thread", "only these two"]],
  async run({ operands }) {
    const failed = [];
    for (const step of operands.length > 0 ? operands : STEPS) {
      print(`== ${step}\n`);
      const test = ["test", "--allow-all", "--no-check", "--parallel", "tests/integration/c"];
      if (!await (step === "lint" ? lint() : succeeds(Deno.execPath(), test, { DLOG_C_BUILD: step }))) {
        failed.push(step);
      }
    }
    if (failed.length > 0) print(`failed: ${failed.join(", ")}\n`);
    return failed.length > 0 ? 1 : 0;
  },
});
