import { RotatingFile, rotationMoves } from "../../../src/rotate/rotating_file.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";

/** The folder's content after each of `lines` has been written to `log`, which rotates at two bytes. */
function afterWriting(before: Record<string, string>, keep: number, lines: string[]) {
  const dir = Deno.makeTempDirSync();
  for (const [name, text] of Object.entries(before)) Deno.writeTextFileSync(`${dir}/${name}`, text);
  const file = new RotatingFile({ path: `${dir}/log`, rotateBytes: 2, keep });
  for (const line of lines) file.write(utf8(line));
  file.close();
  const after = [...Deno.readDirSync(dir)].map(({ name }) => [name, Deno.readTextFileSync(`${dir}/${name}`)]);
  Deno.removeSync(dir, { recursive: true });
  return Object.fromEntries(after);
}

Deno.test("the newest rotated file is .1, and the oldest is dropped", () => {
  assert.deepEqual(afterWriting({}, 2, ["a\n", "b\n", "c\n"]), { log: "", "log.1": "c\n", "log.2": "b\n" });
});

Deno.test("a rotation that was cut short drops nothing more when it is repeated", () => {
  assert.deepEqual(afterWriting({ "log.2": "old\n" }, 2, ["a\n"]), {
    log: "",
    "log.1": "a\n",
    "log.2": "old\n",
  });
});

Deno.test("a torn line is ended before the next", () => {
  assert.deepEqual(afterWriting({ log: "x" }, 1, ["a\n"]), { log: "", "log.1": "x\na\n" });
});

Deno.test("suffixes can be padded", () => {
  assert.deepEqual(rotationMoves({ path: "f", rotateBytes: 1, keep: 10, suffixDigits: 2 }, 1), [
    ["f.01", "f.02"],
    ["f", "f.01"],
  ]);
});
