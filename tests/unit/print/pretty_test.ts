import { createFormatter } from "../../../src/print/formatter.ts";
import { OutputBuffer } from "../../../src/print/output_buffer.ts";
import { PrettyFormatter } from "../../../src/print/pretty.ts";
import { widthOf } from "../../../src/print/text_width.ts";
import { assert } from "../../support/assert.ts";
import { anyEntry, rawEntry } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

function pretty(entry: ReturnType<typeof rawEntry>, columns: number, color = false) {
  const out = new OutputBuffer();
  const modifiers = new Set(["UTC"] as const);
  new PrettyFormatter({ modifiers, color, highlights: [/a.|^./], columns: () => columns }).write(entry, out);
  return new TextDecoder().decode(out.content());
}

Deno.test("the columns line up with wide characters, and a message wraps under itself", () => {
  const message = "배터리가 부족합니다 please connect the charger now, or else\nsecond\tline";
  const entry = rawEntry({ tag: "CAPI_SYSTEM_배터리", priority: 5, message, sent_real: [86_400, 5e6] });
  entry.process = "전원d";
  assert.deepEqual(pretty(entry, 80).split("\n"), [
    "── 01-02 ".padEnd(80, "─"),
    "00:00:00.005 전원d      CAPI_S…터리   W  배터리가 부족합니다 please connect the",
    "                                      │  charger now, or else",
    "                                      │  second    line",
    "",
  ]);
});

Deno.test("any entry fits the terminal, has no control characters, and reads the same in colour", () => {
  const name = fc.string({ unit: "binary" });
  fc.assert(fc.property(anyEntry, name, fc.integer({ min: 40, max: 200 }), (plain, process, columns) => {
    const entry = Object.assign(rawEntry({ ...plain, pid: plain.pid % 1e6 }), { process });
    const lines = pretty(entry, columns).split("\n");
    assert.deepEqual(lines.filter((line) => widthOf(line) > columns || /\p{Cc}/u.test(line)), []);
    const colored = pretty(entry, columns, true).replace(/\p{Cc}\[[\d;]*m/gu, "").split("\n");
    assert.deepEqual(colored.map((line) => line.trimEnd()), lines);
  }));
});

Deno.test("matches are highlighted in the message alone, and only in colour", () => {
  const format = (color: boolean) => {
    const out = new OutputBuffer();
    createFormatter({ layout: "tag", color, highlights: [/tag/i, /gs/] })
      .write(rawEntry({ message: "Tags\x1b tag" }), out);
    return new TextDecoder().decode(out.content());
  };
  assert.equal(format(true), "\x1b[32mI/tag     : \x1b[7mTags\x1b[27m\\x1B \x1b[7mtag\x1b[27m\x1b[0m\n");
  assert.equal(format(false), "I/tag     : Tags\\x1B tag\n");
});
