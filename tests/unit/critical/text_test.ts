import { generationOf, headerOf, MAX_HEADER_BYTES, textOf } from "../../../src/critical/text.ts";
import { RawEntry } from "../../../src/model/raw_entry.ts";
import { assert } from "../../support/assert.ts";
import { fc } from "../../support/property.ts";

Deno.test("a header gives its generation back, and a torn one gives none", () => {
  fc.assert(fc.property(fc.integer({ min: 1, max: 1e14 }), fc.nat(), (generation, cut) => {
    const header = headerOf(generation);
    assert.ok(header.length <= MAX_HEADER_BYTES);
    assert.equal(generationOf(header), generation);
    assert.equal(generationOf(header.subarray(0, cut % header.length)), 0);
  }));
});

Deno.test("an entry's text is whole lines of valid UTF-8 within the limit, even with no clock", () => {
  const message = fc.array(fc.constantFrom("\n", "\x1b", "€", "😀", "x".repeat(50)), {
    maxLength: 300,
    size: "max",
  });
  fc.assert(fc.property(message, (parts) => {
    const entry = new RawEntry();
    entry.priority = 6;
    entry.setText("tag", parts.join(""));
    const bytes = textOf(entry, 2048);
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    assert.ok(bytes.length <= 2048 && text.endsWith("\n") && !text.includes("\x1b"));
    assert.match(text, /^1970-01-01 00:00:00 \[ {4}0\.000\] E\/tag /);
  }));
});
