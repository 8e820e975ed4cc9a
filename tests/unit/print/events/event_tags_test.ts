import { Buffer } from "node:buffer";
import { loadEventTags, parseEventTags } from "../../../../src/print/events/event_tags.ts";
import { assert } from "../../../support/assert.ts";
import { Liblog, needsLiblog } from "../../../support/liblog.ts";
import { testIf } from "../../../support/needs.ts";
import { fc } from "../../../support/property.ts";

const CLEAN = "# names\n42 answer (text|3)\n\n2722\tbattery_level (level|1|6),(mv|1) # uid=0\n314 pi\n";
const parse = (bytes: string | Uint8Array) => parseEventTags(Buffer.from(bytes), "tags");

Deno.test("a tags file reads the same however it was saved", () => {
  const clean = parse(CLEAN);
  assert.equal(clean.problem, undefined);
  assert.deepEqual(clean.byNumber.get(2722), {
    name: "battery_level",
    fields: [{ name: "level", type: 0, unit: "6" }, { name: "mv", type: 0, unit: undefined }],
  });
  const utf16 = Buffer.from("\ufeff" + CLEAN.replaceAll("\n", "\r\n"), "utf16le");
  const spaced = CLEAN.replaceAll("\n", " \n  ");
  for (const saved of ["\ufeff" + CLEAN, spaced, CLEAN.trimEnd(), utf16, Buffer.from(utf16).swap16()]) {
    assert.deepEqual(parse(saved), clean);
  }
});

Deno.test("a bad line is named, and the rest is used", () => {
  for (const line of ["name 5", "5", "5 a-b", "5 two words", "4294967296 big", `5 ${"n".repeat(256)}`]) {
    const { byNumber, problem } = parse(`1 one\n${line}\n2 two\n`);
    assert.deepEqual([...byNumber.keys()], [1, 2]);
    assert.match(problem!, /^tags:2: ignored, because it is not a number, then a name/);
  }
});

Deno.test("a missing file is no problem, and one that cannot be read is", () => {
  const dir = Deno.makeTempDirSync();
  assert.equal(loadEventTags(`${dir}/none`).problem, undefined);
  assert.match(loadEventTags(dir).problem!, /cannot be read: .*directory/i);
  Deno.removeSync(dir);
});

testIf([needsLiblog], "a tags file gives the names that liblog reads from it", () => {
  using liblog = new Liblog();
  const path = Deno.makeTempFileSync();
  const line = fc.record({
    number: fc.nat(2 ** 32 - 1),
    gap: fc.constantFrom(" ", "\t", "   "),
    name: fc.stringMatching(/^\w{1,20}$/),
    rest: fc.constantFrom("", " (a|1)", " (a b|3),(c|2|3) # note", " # note", "\n# 5 comment\n"),
  });
  fc.assert(fc.property(fc.uniqueArray(line, { selector: ({ number }) => number, minLength: 1 }), (lines) => {
    Deno.writeTextFileSync(
      path,
      lines.map(({ number, gap, name, rest }) => `${number}${gap}${name}${rest}\n`).join(""),
    );
    const numbers = lines.map(({ number }) => number);
    const { byNumber } = loadEventTags(path);
    assert.deepEqual(numbers.map((number) => byNumber.get(number)?.name), liblog.tagNames(path, numbers));
  }));
  Deno.removeSync(path);
});
