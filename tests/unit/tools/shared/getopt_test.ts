import { DlogError } from "../../../../src/model/errors.ts";
import { getopt } from "../../../../src/tools/shared/getopt.ts";
import { assert } from "../../../support/assert.ts";
import { fc } from "../../../support/property.ts";

const TABLE = {
  dump: { short: "d", help: "" },
  file: { short: "f", value: "FILE", help: "" },
  tail: { short: "t", value: "N", help: "" },
};

function parse(line: string, stopAtOperand = false) {
  const { options, operands } = getopt(TABLE, line.split(" "), { stopAtOperand });
  return [...options.map(([name, value]) => `${name}=${value}`), "|", ...operands].join(" ");
}

Deno.test("getopt follows the conventions", () => {
  assert.equal(parse("-df out"), "dump= file=out |");
  assert.equal(parse("-t5 -dfout"), "tail=5 dump= file=out |");
  assert.equal(parse("--file=a=b --tail 3"), "file=a=b tail=3 |");
  assert.equal(parse("one -d two -"), "dump= | one two -");
  assert.equal(parse("-d -- -f x"), "dump= | -f x");
  assert.equal(parse("-f -d -f --"), "file=-d file=-- |");
  assert.equal(parse("-d prog -f x -- y", true), "dump= | prog -f x -- y");
});

Deno.test("getopt names what is wrong", () => {
  assert.throws(() => parse("-dx"), /unknown option -x/);
  assert.throws(() => parse("--du"), /unknown option --du/);
  assert.throws(() => parse("--constructor"), /unknown option/);
  assert.throws(() => parse("-f"), /-f needs a value: FILE/);
  assert.throws(() => parse("--dump=1"), /--dump takes no value/);
  assert.throws(
    () => getopt(TABLE, ["-t", "1e3"]).integer("tail", 0),
    /whole number of at least 0, not '1e3'/,
  );
});

Deno.test("any value survives, and any words give a result or a usage error", () => {
  fc.assert(fc.property(fc.string(), (value) => {
    assert.deepEqual(getopt(TABLE, ["-f", value, `--file=${value}`]).all("file"), [value, value]);
  }));
  fc.assert(fc.property(fc.array(fc.string({ unit: fc.constantFrom(..."--dft=x\n") })), (words) => {
    try {
      assert.ok(getopt(TABLE, words).operands.every((operand) => words.includes(operand)));
    } catch (error) {
      assert.ok(error instanceof DlogError && error.code === "invalid-argument", String(error));
    }
  }));
});
