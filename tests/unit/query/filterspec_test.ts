import { priorityLetter } from "../../../src/model/priority.ts";
import { TagFilter } from "../../../src/query/filterspec.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

function shown(spec: string, tag: string, tags: string[] = []) {
  const filter = new TagFilter({ specs: [spec], tags });
  return [2, 3, 4, 5, 6, 7].filter((priority) => filter.shows(rawEntry({ tag, priority }))).map(
    priorityLetter,
  ).join("");
}

Deno.test("filterspecs choose priorities by tag", () => {
  assert.equal(shown("", "a"), "DIWEF");
  assert.equal(shown("*", "a"), "DIWEF");
  assert.equal(shown("*:v", ""), "VDIWEF");
  assert.equal(shown("a", "a"), "VDIWEF");
  assert.equal(shown("a:*", "a"), "VDIWEF");
  assert.equal(shown("a", "ab"), "");
  assert.equal(shown("a:w,b:E\t*:F", "b"), "EF");
  assert.equal(shown("a:W *:F", "c"), "F");
  assert.equal(shown("a:W *:S", "a"), "WEF");
  assert.equal(shown("a:E a:I", "a"), "IWEF");
  assert.equal(shown("a:S *:V", "a"), "");
  assert.equal(shown("a:=W", "a"), "W");
  assert.equal(shown("net*:E", "network"), "EF");
  assert.equal(shown("net*:E", "ne"), "");
  assert.equal(shown("net*:E net0:V", "net0"), "VDIWEF");
});

Deno.test("a bad filterspec is a usage error that quotes it", () => {
  for (const spec of ["a:Q", "a:", ":I", "a:I2", "a:b:I", "a:=", "*:9"]) {
    assert.throws(
      () => shown(spec, "a"),
      (error: Error) => error.message.startsWith(`bad filterspec '${spec}'`),
    );
  }
});

Deno.test("a literal tag selects that tag and no other", () => {
  const anyTag = fc.string({ unit: fc.constantFrom(..."a :*,é"), maxLength: 3 });
  fc.assert(fc.property(anyTag, anyTag, (wanted, other) => {
    assert.equal(shown("", wanted, [wanted]), "VDIWEF");
    assert.equal(shown("", other, [wanted]) !== "", other === wanted);
  }));
});
