import { parseTypedTime } from "../../../../src/tools/shared/time_argument.ts";
import { assert } from "../../../support/assert.ts";
import { fc } from "../../../support/property.ts";

const NOW = Date.parse("2030-01-10T12:00:00Z");
const parse = (text: string) => new Date(parseTypedTime("--since", text, NOW).firstMs).toISOString();

Deno.test("a time is an age, epoch seconds, or a date and time", () => {
  assert.equal(parse("10m"), "2030-01-10T11:50:00.000Z");
  assert.equal(parse("1H30m"), "2030-01-10T10:30:00.000Z");
  assert.equal(parse("1000000000.25"), "2001-09-09T01:46:40.250Z");
  assert.equal(parse("2029-05-06T07:08:09Z"), "2029-05-06T07:08:09.000Z");
  assert.equal(parse("01-09 07:08:09.5+0900"), "2030-01-08T22:08:09.500Z");
  assert.equal(parse("12-31 23:00z"), "2029-12-31T23:00:00.000Z");
  assert.equal(parse("02-29 00:00Z"), "2028-02-29T00:00:00.000Z");
});

Deno.test("anything else is a usage error", () => {
  for (const text of ["", "soon", "10x", "2030-02-30", "25:00", "01/02/2030", "z"]) {
    assert.throws(() => parse(text), /--since takes/);
  }
});

Deno.test("every ISO time reads back", () => {
  fc.assert(fc.property(fc.integer({ min: 0, max: 4e12 }), (timeMs) => {
    assert.equal(parse(new Date(timeMs).toISOString()), new Date(timeMs).toISOString());
  }));
});

Deno.test("people's words for times, and other programs' output, are times", () => {
  const times = {
    "now": "2030-01-10T12:00:00.000Z",
    "-5m": "2030-01-10T11:55:00.000Z",
    "1 hour ago": "2030-01-10T11:00:00.000Z",
    "1w": "2030-01-03T12:00:00.000Z",
    "today UTC": "2030-01-10T00:00:00.000Z",
    "yesterday 7:30z": "2030-01-09T07:30:00.000Z",
    "Jan  3 04:05:06Z": "2030-01-03T04:05:06.000Z",
    "2029-11-02T03:04:05,999900000-01:00": "2029-11-02T04:04:05.999Z",
  };
  for (const [text, time] of Object.entries(times)) assert.equal(parse(text), time, text);
});

Deno.test("a time covers the whole unit that was typed", () => {
  const lengths = [
    "2029-05-06Z",
    "12:30Z",
    "12:30:45Z",
    "12:30:45.7Z",
    "12:30:45.123456Z",
    "1700000000",
    "5m",
  ]
    .map((text) => parseTypedTime("--until", text, NOW)).map(({ firstMs, lastMs }) => lastMs - firstMs + 1);
  assert.deepEqual(lengths, [86_400_000, 60_000, 1000, 100, 1, 1000, 1]);
});
