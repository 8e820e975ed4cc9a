import { BLOCK_ENTRIES } from "../../../../src/services/viewer/block.ts";
import { exportEntries } from "../../../../src/services/viewer/export.ts";
import type { Filter } from "../../../../src/services/viewer/messages.ts";
import { NO_FILTER } from "../../../../src/services/viewer/page/address.ts";
import { rowsAround } from "../../../../src/services/viewer/rows.ts";
import { Search } from "../../../../src/services/viewer/search.ts";
import { JoinedReadings } from "../../../../src/services/viewer/sources/repeats.ts";
import { EntryStore } from "../../../../src/services/viewer/store.ts";
import { summarize } from "../../../../src/services/viewer/summary.ts";
import { RawEntry } from "../../../../src/model/raw_entry.ts";
import { assert } from "../../../support/assert.ts";
import { anyEntry, plainEntry, rawEntry } from "../../../support/entries.ts";
import { fc } from "../../../support/property.ts";
import { seededRandom } from "../../../support/random.ts";

function searchAll(store: EntryStore, filter: Partial<Filter> = {}) {
  const search = new Search(store, { ...NO_FILTER, ...filter });
  search.advance(store.endId, Infinity);
  return search;
}

const messagesOf = (store: EntryStore) => rowsAround(searchAll(store), 0).rows.map(({ message }) => message);

Deno.test("the store gives back each entry as it came", () => {
  fc.assert(fc.property(fc.array(anyEntry, { maxLength: 5 }), (entries) => {
    const store = new EntryStore();
    for (const entry of entries) store.append(rawEntry(entry));
    const loaded = entries.map((_, id) => plainEntry(store.blockOf(id).load(id, new RawEntry())));
    assert.deepEqual(loaded, entries.map((entry) => plainEntry(rawEntry(entry))));
  }));
});

Deno.test("rows and counts agree with a plain filter, while entries come and the oldest are dropped", () => {
  const random = seededRandom(17);
  const store = new EntryStore(2 * BLOCK_ENTRIES);
  const filter = { query: "-skip", priorities: "IWEF", not: { ...NO_FILTER.not, tag: ["b"] } };
  const search = searchAll(store, filter);
  const all: { tag: string; priority: number; message: string }[] = [];
  const samples = ["a", "a", "a", "b"].flatMap((tag) =>
    [3, 4, 6, 6].flatMap((priority) =>
      ["head", "skip", "\tat x", "\tat y"].map((message) => ({ tag, priority, message }))
    )
  ).map((sample) => ({ sample, entry: rawEntry(sample) }));
  for (let round = 0; round < 40; round++) {
    for (let count = random(round === 20 ? 40_000 : 9000); count >= 0; count--) {
      const { sample, entry } = samples[random(samples.length)];
      all.push(sample);
      store.append(entry);
    }
    search.advance(store.endId, Infinity);
    const held = all.keys().drop(store.firstId).toArray();
    const passes = (id: number, ignored = "") =>
      id >= store.firstId && all[id].message !== "skip" && (ignored === "tag" || all[id].tag !== "b") &&
      (ignored === "priority" || all[id].priority > 3);
    const folds = (id: number) =>
      passes(id - 1) && all[id].message[0] === "\t" && all[id - 1].tag === all[id].tag;
    const rows = Array.from({ length: search.rowCount }, (_, index) => search.rowId(index));
    assert.deepEqual(rows, held.filter((id) => passes(id) && !folds(id)));
    const { priorities, facets, timeline } = summarize(search, "b");
    const hiddenTags = held.filter((id) => passes(id, "tag") && all[id].tag === "b").length;
    assert.deepEqual(facets.tag.values, [["b", hiddenTags]]);
    assert.equal(priorities[1], held.filter((id) => passes(id, "priority") && all[id].priority === 3).length);
    assert.equal(search.matches, held.filter((id) => passes(id)).length);
    assert.equal(timeline.bars.flat().reduce((sum, count) => sum + count), search.matches);
  }
  assert.ok(store.firstId > 0 && store.endId - store.firstId <= 2 * BLOCK_ENTRIES);
  const text = new TextDecoder().decode(exportEntries(search, "raw").next().value);
  assert.equal(text.split("\n")[0], `${store.firstId} entries lost: dlogview holds only the newest entries`);
});

Deno.test("the timeline cuts out a jump of the clock, and marks it", () => {
  const store = new EntryStore();
  for (const start of [5, 1_700_000_000, 1_600_000_000]) {
    for (let second = 0; second < 100; second++) store.append(rawEntry({ sent_real: [start + second, 0] }));
  }
  const { totals, breaks } = summarize(searchAll(store), "").timeline;
  assert.equal(breaks.length, 2);
  assert.ok(totals.filter((total) => total > 0).length > 0.8 * totals.length);
});

Deno.test("a log that is read again adds only what is new, and a notice unless the readings overlap", () => {
  const store = new EntryStore();
  const readings = new JoinedReadings(store);
  const read = (...messages: string[]) => {
    readings.restart();
    for (const message of messages) readings.append(rawEntry({ message, sent_real: [9, 0] }));
  };
  read("a", "twice", "twice");
  read("twice", "twice", "twice", "b");
  read();
  read("b", "c");
  assert.deepEqual(messagesOf(store), ["a", "twice", "twice", "twice", "b", "c"]);
  read("a", "d");
  assert.match(messagesOf(store).slice(6).join(), /^entries may be lost: [^:]+,d$/);
});

Deno.test("a regular expression sees characters, in entries that come later too", () => {
  const store = new EntryStore();
  const search = searchAll(store, { query: "message~:^caf.$" });
  for (const message of ["cafe", "cafes", "café", "caf", "cafs"]) {
    store.append(rawEntry({ message }));
    search.advance(store.endId, Infinity);
  }
  assert.deepEqual(rowsAround(search, 0).rows.map(({ message }) => message), ["cafe", "café", "cafs"]);
});
