import { lostCount, noticeEntry } from "../../../src/model/notice.ts";
import { ANDROID_LAYOUTS, ANDROID_MODIFIERS, LAYOUTS } from "../../../src/print/layouts.ts";
import { assert } from "../../support/assert.ts";
import { anyEntry, plainEntry, rawEntry, utf8 } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";
import { formatAll, NOW_SECONDS, readSaved } from "../../support/saved_logs.ts";

const textOf = (...pieces: string[]) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 7 }).map((all) => all.join(""));
const PIECES = [
  "a",
  "word",
  " ",
  "  ",
  ":",
  ": ",
  "(",
  ")",
  "(12)",
  "]",
  "/",
  "é",
  "\t",
  "\x1b",
  "\r",
  "\u0085",
  "\\",
  "\\x41",
  "\n",
];
const id = fc.oneof(fc.nat(99), fc.nat(4_000_000));
const nanoseconds = fc.nat(999_999_999);
const entry = fc.record({
  priority: fc.nat(8),
  pid: id,
  tid: id,
  uid: fc.oneof(id, fc.constant(-1), fc.constant(-2)),
  tag: fc.oneof(textOf(...PIECES), fc.uint8Array()),
  message: fc.oneof(textOf(...PIECES, "\\xC3\\xA9", "\\x0A", "\\xFF", "{", "E/x: "), fc.uint8Array()),
  sent_mono: fc.tuple(fc.nat(3_000_000), nanoseconds),
  sent_real: fc.tuple(fc.integer({ min: NOW_SECONDS - 9e7, max: NOW_SECONDS }), nanoseconds),
}).map(rawEntry);
const entries = fc.array(entry, { minLength: 1, maxLength: 6 });
const modifiers = fc.subarray(ANDROID_MODIFIERS.filter((name) => name !== "unescaped")).map((all) =>
  new Set(all)
);
const pieceSizes = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });

const { raw: _, ...dlog } = LAYOUTS;
// Without a tag, a line of logcat's `thread` can be one of its `process` with a uid.
const { raw: __, thread: ___, ...logcat } = ANDROID_LAYOUTS;
const layouts = [
  ...Object.entries(dlog),
  ...Object.entries(logcat).map(([name, layout]) => [`logcat's ${name}`, layout] as const),
];

for (const [name, layout] of [...layouts, ["json", "json"] as const]) {
  Deno.test(`a file in ${name} is reformatted to the same bytes, whatever its modifiers`, () => {
    fc.assert(
      fc.property(entries, modifiers, fc.boolean(), pieceSizes, (entries, modifiers, color, sizes) => {
        const options = { layout, modifiers, color };
        const written = formatAll(entries, options);
        const read = readSaved(written, sizes).entries;
        assert.equal(formatAll(read, options).toString("latin1"), written.toString("latin1"));
      }),
    );
  });
}

Deno.test("json gives back every field of any entry", () => {
  fc.assert(fc.property(anyEntry, (entry) => {
    const [read] = readSaved(formatAll([rawEntry(entry)], { layout: "json" })).entries;
    // Priorities 0 and 1 are both printed as `?`.
    assert.deepEqual(plainEntry(read!), { ...entry, priority: entry.priority === 1 ? 0 : entry.priority });
  }));
});

Deno.test("threadtime and long give back any tag and any bytes", () => {
  fc.assert(fc.property(anyEntry, fc.constantFrom("threadtime", "long"), (entry, layout) => {
    const tag = utf8(new Uint8Array([...entry.tag, 0x2e]).subarray(-255));
    const message = layout === "long" ? entry.message : entry.message.filter((byte) => byte !== 0x0a);
    const written = formatAll([rawEntry({ tag, message, sent_real: [NOW_SECONDS, 0] })], { layout });
    assert.deepEqual(readSaved(written).entries.map((read) => [read.tagBytes(), read.messageBytes()]), [[
      tag,
      message,
    ]]);
  }));
});

Deno.test("the largest entry comes back whole, though its escapes make it six times as long", () => {
  const largest = rawEntry({
    tag: "\x01".repeat(255),
    message: "\x02".repeat(65536),
    sent_real: [NOW_SECONDS, 0],
  });
  for (const layout of ["threadtime", "long", "process", "json"] as const) {
    const read = readSaved(formatAll([largest, largest], { layout })).entries;
    assert.deepEqual(
      read.map((entry) => entry.tag() + entry.message()),
      Array(2).fill(largest.tag() + largest.message()),
    );
  }
});

Deno.test("a loss notice is still one when it is read back", () => {
  const notice = noticeEntry({ cause: "overtaken", count: 7 }, 0, {
    monoSec: 1,
    monoNsec: 0,
    realSec: NOW_SECONDS,
    realNsec: 0,
  });
  for (const [name, layout] of layouts.filter(([name]) => !name.endsWith("thread"))) {
    assert.deepEqual(readSaved(formatAll([notice], { layout })).entries.map(lostCount), [7], name);
  }
});

Deno.test("JSON is read alike with our own spelling and with another", () => {
  const word = fc.stringMatching(/^[ a-z:{},é]*$/);
  fc.assert(
    fc.property(anyEntry, word, word, fc.integer({ min: -1, max: 7 }), (entry, tag, message, buffer) => {
      const ours = formatAll([Object.assign(rawEntry({ ...entry, tag, message }), { buffer })], {
        layout: "json",
      });
      const respelled = JSON.stringify(JSON.parse(`${ours}`), null, 1).replaceAll("\n", "");
      const [first, second] = [ours, respelled].map((text) => readSaved(text).entries[0]!);
      assert.deepEqual([first!.buffer, plainEntry(first!)], [second!.buffer, plainEntry(second!)]);
      assert.equal(`${formatAll([first!], { layout: "json" })}`, `${ours}`);
    }),
  );
});
