import { assert } from "../../../support/assert.ts";

const SOURCE = new URL("../../../../src", import.meta.url);

/** Runs a tool whose whole work is `statement`. */
async function runTool(statement: string) {
  const program = `
    import { DlogError, usageError } from "${SOURCE}/model/errors.ts";
    import { assert } from "${SOURCE}/model/invariant.ts";
    import { main } from "${SOURCE}/tools/shared/tool.ts";
    function work() { ${statement} }
    await main({ name: "tool", options: {}, run: work });`;
  const { code, stderr } = await new Deno.Command(Deno.execPath(), { args: ["eval", program] }).output();
  return { code, lines: new TextDecoder().decode(stderr).trimEnd().split("\n") };
}

Deno.test("a bug of our own is reported with its stack", async () => {
  for (
    const [statement, start] of [
      [`assert(false, "no\\x1bslab")`, "InvariantError: no\\x1Bslab"],
      ["undefined.length", "TypeError: "],
      ["new Array(-1)", "RangeError: "],
      ["noSuchName", "ReferenceError: "],
    ] as const
  ) {
    const { code, lines } = await runTool(statement);
    assert.equal(code, 1);
    assert.ok(lines[0]!.startsWith(`tool: internal error: ${start}`), lines[0]);
    assert.match(lines.slice(1).join("\n"), /^ +at .*work /m);
  }
});

Deno.test("any other failure is reported in one line", async () => {
  for (
    const [error, code, line] of [
      [`new DlogError("failed", "no room")`, 1, "tool: no room"],
      [`new Deno.errors.NotFound("no file")`, 1, "tool: no file"],
      [`new Error("two\\nlines")`, 1, "tool: two\\x0Alines"],
      [`usageError("bad flag")`, 2, "tool: bad flag; see 'tool --help'"],
    ] as const
  ) {
    assert.deepEqual(await runTool(`throw ${error}`), { code, lines: [line] });
  }
});
