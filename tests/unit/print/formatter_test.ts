import { LAYOUT_NAMES, type LayoutName } from "../../../src/model/layout_names.ts";
import { createFormatter, type FormatOptions } from "../../../src/print/formatter.ts";
import type { Modifier } from "../../../src/print/layouts.ts";
import { OutputBuffer } from "../../../src/print/output_buffer.ts";
import { assert } from "../../support/assert.ts";
import { anyEntry, rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

const SAMPLE = {
  priority: 5,
  pid: 42,
  tid: 123456,
  uid: 1000,
  tag: "net",
  message: "down",
  sent_mono: [77, 123_999_999],
  sent_real: [1_000_000_000, 456_789_012],
  recv_mono: [78, 1_000_000],
  recv_real: [1_000_000_001, 2_000_000],
} satisfies Parameters<typeof rawEntry>[0];

function format(
  spec: string,
  changes: Parameters<typeof rawEntry>[0] = {},
  options: Partial<FormatOptions> = {},
) {
  const [layout, ...modifiers] = spec.split(" ");
  const out = new OutputBuffer();
  createFormatter({
    layout: layout as LayoutName,
    modifiers: new Set(["UTC", ...modifiers] as Modifier[]),
    ...options,
  })
    .write(rawEntry({ ...SAMPLE, ...changes }), out);
  return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(out.content());
}

Deno.test("each layout and modifier", () => {
  const cases = {
    brief: "W/net     (   42): down",
    tag: "W/net     : down",
    process: "W(   42) down  (net)",
    thread: "W(P   42, T123456) down",
    raw: "down",
    time: "09-09 01:46:40.456+0000 W/net     (   42): down",
    threadtime: "09-09 01:46:40.456+0000 W/net     (P   42, T123456): down",
    kerneltime: "   77.123+0000 W/net     (P   42, T123456): down",
    long: "[ 09-09 01:46:40.456 W/net      P   42, T123456]\ndown\n",
    recv_realtime: "09-09 01:46:41.002 W/net     (P   42, T123456): down",
    rwtime: "09-09 01:46:40 [   77.123] W/net     (P   42, T123456): down",
    "time usec year": "2001-09-09 01:46:40.456789+0000 W/net     (   42): down",
    "time nsec epoch": "1000000000.456789012 W/net     (   42): down",
    "time monotonic uid": "   77.123 W/net     (U 1000,    42): down",
    json:
      '{"priority":"W","tag":"net","pid":42,"tid":123456,"uid":1000,"message":"down","msg":"down","sent_mono":"77.123999999",' +
      '"sent_real":"1000000000.456789012","recv_mono":"78.001000000","recv_real":"1000000001.002000000"}',
  };
  for (const [spec, expected] of Object.entries(cases)) assert.equal(format(spec), `${expected}\n`);
});

Deno.test("a missing timestamp prints as the closest one, and JSON leaves out what is missing", () => {
  assert.match(format("time", { sent_real: undefined }), /^09-09 01:46:41.002/);
  assert.match(format("kerneltime", { sent_mono: undefined }), /^ {3}78.001/);
  const bare = {
    pid: -1,
    tid: -1,
    uid: -1,
    sent_mono: undefined,
    sent_real: undefined,
    recv_mono: undefined,
    recv_real: undefined,
  };
  assert.deepEqual(Object.keys(JSON.parse(format("json", bare))), ["priority", "tag", "message", "msg"]);
});

Deno.test("each line gets the prefix, a final line feed adds none, and an empty message prints one", () => {
  assert.equal(format("tag", { message: "a\n\nb\n" }), "W/net     : a\nW/net     : \nW/net     : b\n");
  assert.equal(format("tag", { message: "" }), "W/net     : \n");
  assert.equal(format("tag", { message: "\n".repeat(65536) }).length, 65536 * 13);
});

Deno.test("controls and invalid UTF-8 are escaped, except in raw off a terminal and when asked", () => {
  const message = "\x1b[2J\r\t\u009b\x7fé";
  assert.equal(format("tag", { tag: "a\nE/b", message }), "W/a\\x0AE/b: \\x1B[2J\\x0D\t\\xC2\\x9B\\x7Fé\n");
  assert.equal(
    format("tag", { message: new Uint8Array([0xff, 0x41, 0xe2, 0x82]) }),
    "W/net     : \\xFFA\\xE2\\x82\n",
  );
  assert.equal(format("raw", { message }), `${message}\n`);
  assert.equal(format("tag unescaped", { message }), `W/net     : ${message}\n`);
  assert.match(format("raw", { message }, { terminal: true }), /^\\x1B/);
});

Deno.test("no entry puts a control character or invalid UTF-8 on a terminal", () => {
  fc.assert(
    fc.property(anyEntry, fc.constantFrom(...LAYOUT_NAMES), (entry, layout) => {
      assert.doesNotMatch(format(layout, entry, { terminal: true }).replace(/[\t\n]/g, ""), /\p{Cc}/u);
    }),
    { numRuns: 400 },
  );
});

Deno.test("any text survives JSON, on one line", () => {
  const text = fc.oneof(fc.string({ unit: "binary", maxLength: 60 }), fc.string({ unit: "binary-ascii" }));
  fc.assert(fc.property(text, text, (tag, message) => {
    const line = format("json", { tag, message });
    assert.equal(line.indexOf("\n"), line.length - 1);
    assert.deepEqual([JSON.parse(line).tag, JSON.parse(line).message], [tag, message]);
  }));
});
