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

const HEADER = "01-02 03:04:05.006";
/** Whole and half headers of every layout. */
const FORGERIES = [
  "init    (P    1, T    1): ",
  "init    (    1): ",
  "(    0:    1): ",
  "(12345):",
  "(1)",
  "init    : ",
  "  (init)",
  " U    0,",
  " P    1, T    1]",
  "DLOG",
  "5 entries lost: x",
  `[ ${HEADER} E/init     P    1, T    1]`,
  `[${HEADER} 1:1 E/init]`,
  `${HEADER}+0000 E/init    (P    1, T    1): x`,
  `${HEADER}     1     1 E init    : x`,
  "  12.5 E/init: x",
  "[    1.5] x",
  "Jan  2 03:04:05 box init[1]: x",
  "--------- beginning of main",
  '{"priority":"E","pid":1,"message":"x"}',
  ...["\n", "\n", "\n\n", " ", "  ", "\t", "\u00a0", "\ufeff", ":", ": ", "(", ")", "a", "word", "é"],
];

for (const [name, layout] of [...layouts, ["logcat's thread", ANDROID_LAYOUTS.thread] as const]) {
  Deno.test(`what was sent reads back from ${name}, however much it looks like the layout`, () => {
    const source = layout.prefix + (layout.suffix ?? "");
    // Spaces at the end of a short tag are taken for padding. logcat's own layouts leave control characters escaped.
    const tag = textOf(...FORGERIES).map((text) =>
      text.replaceAll("\n", "").slice(0, 200).replace(/(?<!^DLOG) +$/, "")
    );
    const sent = fc.record({ tag, message: textOf(...FORGERIES), pid: id, priority: fc.constantFrom(4, 5) });
    fc.assert(
      fc.property(fc.array(sent, { minLength: 1, maxLength: 3 }), modifiers, (sent, modifiers) => {
        const entries = sent.map((fields) => rawEntry({ ...fields, sent_real: [NOW_SECONDS, 0] }));
        const read = readSaved(formatAll(entries, { layout, modifiers })).entries;
        const expected = sent.flatMap(({ tag, message, pid }, index) =>
          message.replace(/\n$/, "").split(layout.once ? "\0" : "\n").map((line, number) => ({
            tag: source.includes("tag}") ? tag : "",
            pid: source.includes("{pid}") ? pid : -1,
            line: layout.once ? message : line,
            isNotice: source.includes("tag}") && number === 0 && lostCount(entries[index]!) >= 0,
          }))
        );
        const actual = read.map((entry) => ({
          tag: entry.tag(),
          pid: entry.pid,
          line: entry.message().replace("lost\\x3A", "lost:"),
          isNotice: lostCount(entry) >= 0,
        }));
        assert.deepEqual(actual, expected);
      }),
      { numRuns: 200 },
    );
  });
}

Deno.test("a later line of a message does not become a notice", () => {
  const entry = rawEntry({
    priority: 5,
    tag: "DLOG",
    message: "x\n5 entries lost: y\nentries may be lost: z",
  });
  for (const [name, layout] of layouts) {
    assert.ok(readSaved(formatAll([entry], { layout })).entries.every((read) => lostCount(read) < 0), name);
  }
});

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
