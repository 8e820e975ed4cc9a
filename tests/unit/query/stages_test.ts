import { type EntryIterator, type EntrySource, Step } from "../../../src/model/entry_source.ts";
import { Stamp } from "../../../src/model/timestamp.ts";
import { MergedEntries } from "../../../src/query/merge.ts";
import { SortedEntries } from "../../../src/query/sort.ts";
import { TailEntries } from "../../../src/query/tail.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

type Event = number | "WAIT" | "CAUGHT_UP";

/** Each number is an entry sent at that second. Its message is its place in the script. */
function source(script: Event[]): EntrySource {
  let index = 0;
  const self = {
    entry: rawEntry(),
    fd: -1,
    retryMs: Infinity,
    close() {},
    advance() {
      const event = script[index++] ?? "END";
      if (typeof event !== "number") return Step[event];
      self.entry = rawEntry({ message: String(index - 1), sent_mono: [event, 0] });
      return Step.ENTRY;
    },
  };
  return self;
}

function drain(stream: EntryIterator, until: Step = Step.END) {
  const seen: [seconds: number, place: number][] = [];
  for (let step; (step = stream.advance()) !== until;) {
    if (step === Step.ENTRY) seen.push([stream.entry.sentMonoSec, Number(stream.entry.message())]);
  }
  return seen;
}

const sorted = (script: Event[], size: number, windowMs = 0) =>
  new SortedEntries(source(script), { order: Stamp.SENT_MONO, size, windowMs });
const times = fc.array(fc.nat(30), { size: "medium" });
const ascending = (a: number, b: number) => a - b;

Deno.test("sorting is complete and stable when the buffer is large enough, and loses nothing when it is not", () => {
  fc.assert(fc.property(times, fc.integer({ min: 1, max: 5 }), (script, size) => {
    const all = script.map((seconds, place) => [seconds, place]);
    assert.deepEqual(drain(sorted(script, 1000)), all.toSorted((a, b) => a[0] - b[0]));
    assert.deepEqual(drain(sorted(script, size)).sort((a, b) => a[1] - b[1]), all);
  }));
});

Deno.test("a new entry waits for the window, and never for its own time", () => {
  const script: Event[] = ["CAUGHT_UP", 4e9, 5, "WAIT", 1, "WAIT"];
  const prompt = sorted(script, 100);
  assert.deepEqual(drain(prompt, Step.WAIT), [[5, 2], [4e9, 1]]);
  assert.deepEqual(drain(prompt, Step.WAIT), [[1, 4]]);
  const patient = sorted(script, 100, 1e9);
  assert.deepEqual(drain(patient, Step.WAIT), []);
  assert.deepEqual(drain(patient).map(([seconds]) => seconds), [1, 5, 4e9]);
});

Deno.test("stored entries are merged in order, however late each source's bytes come", () => {
  const script = fc.tuple(times, fc.nat(9)).map(([values, waitEvery]) =>
    values.sort(ascending).flatMap((value, index): Event[] =>
      index % waitEvery === 0 ? ["WAIT", value] : [value]
    )
  );
  fc.assert(fc.property(fc.array(script, { minLength: 1, maxLength: 4 }), (scripts) => {
    const merged = new MergedEntries(
      scripts.map((events) => source([...events, "CAUGHT_UP", 0])),
      Stamp.SENT_MONO,
    );
    const expected = scripts.flat().filter((event) => typeof event === "number").sort(ascending);
    assert.deepEqual(drain(merged, Step.CAUGHT_UP).map(([seconds]) => seconds), expected);
    assert.equal(drain(merged).length, scripts.length);
  }));
});

Deno.test("a flood in one buffer does not starve another", () => {
  const flood = source(["CAUGHT_UP", ...Array.from({ length: 5000 }, () => 9)]);
  const seen = drain(new MergedEntries([flood, source(["CAUGHT_UP", "WAIT", 1])], Stamp.SENT_MONO));
  assert.equal(seen.length, 5001);
  assert.ok(seen.findIndex(([seconds]) => seconds === 1) < 2000);
});

Deno.test("a tail keeps the newest stored entries and every new one", () => {
  fc.assert(fc.property(times, times, fc.nat(20), (stored, fresh, count) => {
    const seen = drain(new TailEntries(source([...stored, "CAUGHT_UP", ...fresh]), count));
    assert.deepEqual(seen.map(([seconds]) => seconds), [
      ...stored.slice(Math.max(0, stored.length - count)),
      ...fresh,
    ]);
  }));
});
