import { type EntryIterator, type EntrySource, Step } from "../../../src/model/entry_source.ts";
import { stampOf, type TimestampName, TIMESTAMPS } from "../../../src/model/timestamp.ts";
import { MergedEntries } from "../../../src/query/merge.ts";
import { SortedEntries } from "../../../src/query/sort.ts";
import { assert } from "../../support/assert.ts";
import { plainEntry, rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

type Time = [seconds: number, nanoseconds: number];

const ascending = (a: Time, b: Time) => a[0] - b[0] || a[1] - b[1];
/** Seconds this large leave a floating-point sum no room for single nanoseconds. */
const time = fc.tuple(fc.constantFrom(4e9, 4e9 + 1), fc.oneof(fc.nat(3), fc.nat(999_999_999)));

function source(name: TimestampName, times: Time[]): EntrySource {
  const left = [...times];
  const self = {
    entry: rawEntry(),
    fd: -1,
    retryMs: Infinity,
    close() {},
    advance() {
      if (left.length === 0) return Step.END;
      self.entry = rawEntry({ [name]: left.shift() });
      return Step.ENTRY;
    },
  };
  return self;
}

function timesOf(name: TimestampName, entries: EntryIterator) {
  const seen = [];
  for (let step; (step = entries.advance()) !== Step.END;) {
    if (step === Step.ENTRY) seen.push(plainEntry(entries.entry)[name]);
  }
  return seen;
}

Deno.test("a merge orders entries to the nanosecond, by each of the timestamps", () => {
  const buffers = fc.array(fc.array(time), { minLength: 2, maxLength: 4 });
  fc.assert(fc.property(fc.constantFrom(...TIMESTAMPS), buffers, (name, buffers) => {
    const sources = buffers.map((times) => source(name, times.toSorted(ascending)));
    assert.deepEqual(
      timesOf(name, new MergedEntries(sources, stampOf(name))),
      buffers.flat().sort(ascending),
    );
  }));
});

Deno.test("a sort orders entries to the nanosecond, by each of the timestamps", () => {
  fc.assert(fc.property(fc.constantFrom(...TIMESTAMPS), fc.array(time), (name, times) => {
    const sorted = new SortedEntries(source(name, times), { order: stampOf(name), size: 1000, windowMs: 0 });
    assert.deepEqual(timesOf(name, sorted), times.toSorted(ascending));
  }));
});
