import { assert } from "../support/assert.ts";
import { ROOT } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";

const SAMPLE = `
  import { needsProgram, needsShared, testIf } from "./support/needs.ts";
  testIf([needsShared], "data", () => {});
  testIf([needsProgram("no-such-program")], "program", () => {});
  testIf([needsShared, needsProgram("no-such-program")], "both", () => {});
`;

Deno.test("CI skips a test only if all that it lacks is sample data", async () => {
  await using log = new TestLog();
  const tests = `${log.dir}/clone/tests`;
  Deno.mkdirSync(`${tests}/support`, { recursive: true });
  for (const name of ["needs.ts", "paths.ts"]) {
    Deno.copyFileSync(`${ROOT}/tests/support/${name}`, `${tests}/support/${name}`);
  }
  Deno.writeTextFileSync(`${tests}/sample_test.ts`, SAMPLE);
  const outcomes = async (CI: string) => {
    const args = ["test", "-A", "--no-check", "--no-config", `${tests}/sample_test.ts`];
    const { lines } = await log.run(Deno.execPath(), args, { env: { CI, NO_COLOR: "1" } });
    return lines.flatMap((line) => / \.\.\. (\w+)/.exec(line)?.[1] ?? []);
  };
  assert.deepEqual(await outcomes(""), ["ignored", "ignored", "ignored"]);
  assert.deepEqual(await outcomes("true"), ["ignored", "FAILED", "FAILED"]);
  Deno.mkdirSync(`${log.dir}/shared`);
  assert.deepEqual(await outcomes("true"), ["ok", "FAILED", "FAILED"]);
});
