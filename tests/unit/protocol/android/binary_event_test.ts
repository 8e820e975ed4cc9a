import { Buffer } from "node:buffer";
import { parseEventTags } from "../../../../src/print/events/event_tags.ts";
import { MALFORMED_MARK } from "../../../../src/print/events/event_text.ts";
import { renderEvent } from "../../../../src/print/events/readable.ts";
import { encodeEvent, type EventValue } from "../../../../src/protocol/android/binary_event.ts";
import { assert } from "../../../support/assert.ts";
import { rawEntry, utf8 } from "../../../support/entries.ts";
import { Liblog, loggerRecord, needsLiblog } from "../../../support/liblog.ts";
import { testIf } from "../../../support/needs.ts";
import { fc } from "../../../support/property.ts";

function render(payload: Uint8Array, tags = "") {
  const entry = renderEvent(
    rawEntry({ tag: "", message: payload }),
    parseEventTags(utf8(tags), "tags"),
    true,
  );
  return { tag: entry.tag(), message: entry.message() };
}

const encoded = (tag: number, ...values: EventValue[]) => Buffer.from(encodeEvent(tag, values) as Uint8Array);
const nested = (depth: number): EventValue => depth === 0 ? 1 : [nested(depth - 1)];

const anyFloat = fc.oneof(fc.float(), fc.integer({ min: -9999, max: 9999 }).map((count) => count / 128));
const anyScalar = fc.oneof(
  fc.integer(),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  anyFloat.map((float) => ({ float })),
  fc.string({ unit: fc.constantFrom(..."a ,[]\n%é😀") }),
);
const anyValue = (depth: number): fc.Arbitrary<EventValue> =>
  depth === 0 ? anyScalar : fc.oneof(anyScalar, fc.array(anyValue(depth - 1), { maxLength: 3 }));
const anyValues = fc.array(anyValue(8), { minLength: 1, maxLength: 4 });
const anyTag = fc.nat(2 ** 32 - 1);

testIf([needsLiblog], "events are encoded as liblog encodes them, and printed as it prints them", () => {
  using liblog = new Liblog();
  const property = fc.property(anyTag, anyValues, (tag, values) => {
    const theirs = liblog.encodeEvent(tag, values)!;
    const ours = encoded(tag, ...values);
    assert.deepEqual(ours, theirs);
    const { tag: name, message } = render(theirs);
    const [header, ...lines] = liblog.format(loggerRecord(ours, 2), ["long"]).toString().split("\n");
    assert.ok(header.endsWith(` I/${name.padEnd(8)} ]`), header);
    assert.equal(`${message}\n\n`, lines.join("\n"));
  });
  fc.assert(property, { numRuns: 1000 });
});

testIf([needsLiblog], "lists nest exactly as deep as liblog allows", () => {
  using liblog = new Liblog();
  for (const others of [[], [2]]) {
    const deepest = encoded(1, nested(8), ...others);
    assert.deepEqual(deepest, liblog.encodeEvent(1, [nested(8), ...others]));
    assert.equal(render(deepest).message, JSON.stringify(others.length ? [nested(8), 2] : nested(8)));
    assert.equal(liblog.encodeEvent(1, [nested(9), ...others]), undefined);
    assert.equal(encodeEvent(1, [nested(9), ...others]), "invalid");
  }
});

testIf([needsLiblog], "an event that was cut shows what liblog shows, and says that it is malformed", () => {
  using liblog = new Liblog();
  const whole = encoded(1, 7, ["abc"]);
  for (const length of [5, 8, 11, 15, 19]) {
    const cut = whole.subarray(0, length);
    const theirs = liblog.format(loggerRecord(cut, 2), ["raw"]).toString();
    // liblog also prints the comma before a value that turns out to be missing.
    assert.equal(render(cut).message, theirs.replace(/,?!\n$/, MALFORMED_MARK));
  }
});

Deno.test("every cut of an event after its tag is malformed", () => {
  fc.assert(fc.property(anyValues, fc.nat(), (values, seed) => {
    const whole = encoded(1, ...values);
    assert.ok(!render(whole).message.endsWith(MALFORMED_MARK));
    assert.ok(render(whole.subarray(0, 5 + seed % (whole.length - 5))).message.endsWith(MALFORMED_MARK));
  }));
});

Deno.test("malformed events are shown as such", () => {
  const tag = [9, 0, 0, 0];
  for (
    const [bytes, name, message] of [
      [[1, 2], "[?]", MALFORMED_MARK],
      [tag, "[9]", ""],
      [[...tag, 77], "[9]", MALFORMED_MARK],
      [[...tag, 0, 1, 0, 0, 0, 10], "[9]", "1"],
      [[...tag, 0, 1, 0, 0, 0, 0], "[9]", "1" + MALFORMED_MARK],
      [[...tag, 2, 255, 255, 255, 255, 97], "[9]", "a" + MALFORMED_MARK],
      [[...tag, ...Array(30_000).fill([3, 1]).flat()], "[9]", "[".repeat(9) + MALFORMED_MARK],
    ] as [number[], string, string][]
  ) assert.deepEqual(render(new Uint8Array(bytes)), { tag: name, message });
});

Deno.test("a number is an int, a long or a float by its value", () => {
  assert.deepEqual([5, 2 ** 31, -(2 ** 31), 0.5, 1e30, NaN].map((value) => encoded(1, value)[4]), [
    0,
    1,
    0,
    4,
    4,
    4,
  ]);
});

Deno.test("the encoder refuses what does not fit, and what is no value", () => {
  const cycle: EventValue[] = [];
  cycle.push(cycle);
  assert.equal(encoded(1, "a".repeat(4059)).length, 4068);
  assert.equal(encoded(1, Array(255).fill(1))[5], 255);
  for (const value of ["a".repeat(4060), "é".repeat(2030), Array(256).fill(1), ["a".repeat(4057), ""]]) {
    assert.equal(encodeEvent(1, [value]), "too-large");
  }
  for (const value of [2n ** 63n, null, undefined, true, {}, cycle]) {
    assert.equal(encodeEvent(1, [value as EventValue]), "invalid");
  }
  for (const tag of [-1, 0.5, 2 ** 32, NaN]) assert.equal(encodeEvent(tag, []), "invalid");
});

Deno.test("descriptions name values and give them units", () => {
  for (
    const [description, values, message] of [
      ["(level|1|6),(name|3)", [87, "usb"], "[level=87%,name=usb]"],
      ["( size | 2 | 2 )", [3n << 20n], "size=3MB"],
      ["(a|1|2),(b|1|2),(c|1|2)", [0, 1025, -2048], "[a=0B,b=1025B,c=-2KB]"],
      ["(a|1|3),(b|1|3),(c|1|3)", [999, 10_000, -1250], "[a=999ms,b=10s,c=-1.25s]"],
      ["(a|1|s),(b|1|s),(c|1|s),(d|1|s)", [59, 61, 3601, 86_405], "[a=59s,b=1:01,c=1:00:01,d=1d 0:00:05]"],
      ["(a|3),(b|1|5)", ["", 4], "[,b=4]"],
      ["(a|1),(b|1),(c|1)", [1, "x", 3], "[a=1,x,3]"],
      ["(all|4)", [1, 2], "all=[1,2]"],
      ["", [1], "1"],
    ] as [string, EventValue[], string][]
  ) assert.deepEqual(render(encoded(7, ...values), `7 seven ${description}`), { tag: "seven", message });
});
