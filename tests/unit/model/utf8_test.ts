import { isUtf8 } from "node:buffer";
import { characterLength, encodeMessage, encodeTag } from "../../../src/model/utf8.ts";
import { assert } from "../../support/assert.ts";
import { utf8 } from "../../support/entries.ts";
import { fc } from "../../support/property.ts";

const strict = new TextDecoder("utf-8", { fatal: true });
const into = new Uint8Array(65536);

Deno.test("a message is whole up to 64 KiB, and beyond it is cut between characters and says by how much", () => {
  fc.assert(
    fc.property(
      fc.constantFrom("a", "é", "안", "😀"),
      fc.integer({ min: -8, max: 8 }),
      fc.nat(3),
      fc.boolean(),
      (unit, extra, lead, asBytes) => {
        const message = "x".repeat(lead) + unit.repeat(Math.floor(65536 / utf8(unit).length) + extra);
        const text = strict.decode(into.subarray(0, encodeMessage(asBytes ? utf8(message) : message, into)));
        if (utf8(message).length <= 65536) return assert.equal(text, message);
        const [, kept, cut] = /^(.*)\[truncated (\d+) bytes\]$/s.exec(text)!;
        assert.ok(message.startsWith(kept) && utf8(kept).length > 65000);
        assert.equal(utf8(kept).length + Number(cut), utf8(message).length);
      },
    ),
  );
});

Deno.test("a tag is cut at 255 bytes, between characters", () => {
  fc.assert(fc.property(fc.string({ unit: "grapheme", maxLength: 300, size: "max" }), (tag) => {
    const length = encodeTag(tag, into, 5);
    assert.ok(
      tag.startsWith(
        new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(into.subarray(5, 5 + length)),
      ),
    );
    assert.ok(length <= 255 && length >= Math.min(utf8(tag).length, 252));
  }));
});

Deno.test("characterLength agrees with a strict decoder", () => {
  const byte = fc.constantFrom(
    0x41,
    0x80,
    0x8f,
    0x90,
    0x9f,
    0xa0,
    0xbf,
    0xc0,
    0xc2,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xf5,
  );
  fc.assert(
    fc.property(byte.filter((lead) => lead > 0x7f), byte, byte, byte, (...values) => {
      const bytes = new Uint8Array(values);
      assert.equal(
        characterLength(bytes, 0, 4),
        [2, 3, 4].find((length) => isUtf8(bytes.subarray(0, length))) ?? 0,
      );
    }),
    { numRuns: 3000 },
  );
});
