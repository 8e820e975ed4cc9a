import { Priority } from "../../../src/model/priority.ts";
import { parseKernelDump } from "../../../src/protocol/pstore.ts";
import { assert } from "../../support/assert.ts";
import { fc } from "../../support/property.ts";

const rows = (text: string) => parseKernelDump(text).lines.map((line) => Object.values(line));

Deno.test("a dump's lines give their level, time and caller, where they have them", () => {
  const dump =
    "Panic#2 Part1\nof a line\n<0>[   12.000345] Kernel panic\n<4>[12.500000][  T77]  trace\n<6>untimed\n";
  assert.deepEqual(rows(dump), [
    [12_000_345, Priority.FATAL, undefined, "Kernel panic"],
    [12_500_000, Priority.WARN, 77, " trace"],
    [12_500_000, Priority.INFO, undefined, "untimed"],
  ]);
  assert.deepEqual(rows("[    1.000000][    C0] console\r\n"), [[1e6, Priority.INFO, undefined, "console"]]);
  assert.deepEqual([dump, "Oops#1 Part1\n", ""].map((text) => parseKernelDump(text).isPanic), [
    true,
    false,
    false,
  ]);
});

Deno.test("any message survives, and any text gives whole times", () => {
  fc.assert(fc.property(fc.string({ minLength: 1 }), fc.string({ unit: "binary" }), (message, junk) => {
    assert.equal(parseKernelDump(`<3>[1.000000] ${message}`).lines[0].message, message);
    assert.ok(
      parseKernelDump(`<3>${junk}`).lines.every(({ microseconds }) => Number.isSafeInteger(microseconds)),
    );
  }));
});
