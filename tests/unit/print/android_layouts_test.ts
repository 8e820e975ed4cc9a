import { Buffer } from "node:buffer";
import { bufferId, BUFFERS } from "../../../src/model/buffer.ts";
import { writeRecords } from "../../../src/print/android_records.ts";
import { createFormatter, type FormatOptions, type Formatter } from "../../../src/print/formatter.ts";
import { ANDROID_LAYOUTS, type Modifier } from "../../../src/print/layouts.ts";
import { LookalikeGuard } from "../../../src/print/lookalikes.ts";
import { OutputBuffer } from "../../../src/print/output_buffer.ts";
import { TagFilter } from "../../../src/query/filterspec.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry, utf8 } from "../../support/entries.ts";
import { Liblog, loggerRecord, needsLiblog } from "../../support/liblog.ts";
import { testIf } from "../../support/needs.ts";
import { fc } from "../../support/property.ts";

type Name = keyof typeof ANDROID_LAYOUTS;
const out = new OutputBuffer();

function written(formatter: Formatter, sketch: Parameters<typeof rawEntry>[0]) {
  out.clear();
  formatter.write(rawEntry(sketch), out);
  return Buffer.from(out.content());
}

function format(
  name: Name,
  modifiers: Modifier[],
  sketch: Parameters<typeof rawEntry>[0],
  options: Partial<FormatOptions> = {},
) {
  return written(
    createFormatter({ layout: ANDROID_LAYOUTS[name], modifiers: new Set(modifiers), ...options }),
    sketch,
  );
}

const textOf = (units: string, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...units), maxLength, size: "max" }).map(utf8);
const bytesOf = (maxLength: number) => fc.uint8Array({ min: 1, maxLength, size: "max" });
const anyId = fc.oneof(fc.nat(99), fc.nat(2 ** 31 - 1));

/** Tags are short enough that liblog does not cut the prefix. */
function entries(tag: fc.Arbitrary<Uint8Array>, message: fc.Arbitrary<Uint8Array>) {
  return fc.record({
    priority: fc.nat(8),
    pid: anyId,
    tid: anyId,
    uid: fc.oneof(anyId, fc.constant(-1)),
    sent_real: fc.tuple(fc.nat(2 ** 31 - 1), fc.nat(999_999_999)),
    tag,
    message,
  });
}

const anyName = fc.constantFrom(...Object.keys(ANDROID_LAYOUTS) as Name[]);
const anyModifiers = fc.subarray<Modifier>(["usec", "nsec", "year", "zone", "epoch", "monotonic", "uid"]);

for (
  const [what, extra, anyEntry] of [
    ["text", [], entries(textOf("aZ9 :()é한", 10), textOf("aZ9 \t\n\n\\%é한😀", 40))],
    ["any bytes, when unescaped,", ["unescaped"], entries(bytesOf(30), bytesOf(200))],
  ] as const
) {
  testIf([needsLiblog], `logcat's layouts and modifiers print ${what} as liblog does`, () => {
    using liblog = new Liblog();
    const property = fc.property(anyName, anyModifiers, anyEntry, (name, modifiers, entry) => {
      // liblog does not escape what looks like a part of the layout.
      const raw = rawEntry(entry);
      fc.pre(extra.length > 0 || new LookalikeGuard(ANDROID_LAYOUTS[name]).guard(raw) === raw);
      const payload = Buffer.from([entry.priority, ...entry.tag, 0, ...entry.message, 0]);
      const record = loggerRecord(payload, 0, entry);
      assert.equal(
        format(name, [...modifiers, ...extra], entry).toString("latin1"),
        liblog.format(record, [name, ...modifiers]).toString("latin1"),
      );
      assert.deepEqual(written({ write: writeRecords }, entry), record);
    });
    fc.assert(property, { numRuns: 1000 });
  });
}

testIf([needsLiblog], "filterspecs after *:V choose what liblog's choose", () => {
  using liblog = new Liblog();
  const level = fc.constantFrom("", ":*", ...[..."vdiwefsVDIWEFS"].map((letter) => `:${letter}`));
  const spec = fc.tuple(fc.constantFrom("a", "ab", "b", "*"), level, fc.constantFrom(" ", ",", "\t"));
  const specs = fc.array(spec, { maxLength: 4 }).map((parts) => parts.flat().join(""));
  const property = fc.property(
    specs,
    fc.constantFrom("a", "ab", "c"),
    fc.integer({ min: 2, max: 7 }),
    (specs, tag, priority) => {
      assert.equal(
        new TagFilter({ specs: ["*:V", specs] }).shows(rawEntry({ tag, priority })),
        liblog.shows(specs, tag, priority),
      );
    },
  );
  fc.assert(property, { numRuns: 1000 });
});

Deno.test("control characters are escaped in tag and message, and a line feed cannot forge a prefix", () => {
  const entry = { tag: "a\x1b\nb", message: "\x1b[2J\u009b\nF/root    : x" };
  assert.equal(
    format("tag", [], entry).toString(),
    "I/a\\x1B\\x0Ab: \\x1B[2J\\xC2\\x9B\nI/a\\x1B\\x0Ab: F/root    : x\n",
  );
});

Deno.test("raw is escaped only on a terminal or with printable", () => {
  const entry = { message: "a\x07" };
  assert.equal(format("raw", [], entry).toString(), "a\x07\n");
  assert.equal(format("raw", ["printable"], entry).toString(), "a\\x07\n");
  assert.equal(format("raw", [], entry, { terminal: true }).toString(), "a\\x07\n");
});

Deno.test("colours are those of Android 14, and end before the suffix", () => {
  for (const [priority, code] of [[2, 39], [3, 34], [4, 32], [5, 33], [6, 31], [7, 31]]) {
    assert.equal(
      format("process", [], { priority, message: "m" }, { color: true }).toString(),
      `\x1b[${code}m${"VDIWEF"[priority - 2]}(    1) m\x1b[0m  (tag)\n`,
    );
  }
});

Deno.test("a long tag is not cut", () => {
  const tag = "t".repeat(255);
  assert.equal(format("tag", [], { tag, message: "m" }).toString(), `I/${tag}: m\n`);
});

Deno.test("records carry Android's buffer numbers, and text is never put in a binary buffer", () => {
  const ids = BUFFERS.map((name) => {
    out.clear();
    writeRecords(Object.assign(rawEntry(), { buffer: bufferId(name) }), out);
    return [name, out.view.getUint32(20, true)];
  });
  assert.deepEqual(Object.fromEntries(ids), {
    main: 0,
    radio: 1,
    system: 3,
    apps: 0,
    kmsg: 7,
    syslog: 3,
    events: 0,
    crash: 4,
  });
});
