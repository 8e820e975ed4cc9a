import { Buffer } from "node:buffer";
import { MAX_MESSAGE_BYTES } from "../../../../src/model/raw_entry.ts";
import { assert } from "../../../support/assert.ts";
import { fc } from "../../../support/property.ts";
import { expectedLines, streamLines } from "../../../support/stream_lines.ts";

Deno.test("lines follow the rule however the bytes are divided among reads", () => {
  const byte = fc.oneof(fc.constantFrom(0, 9, 10, 11, 13, 0x80, 0x8a), fc.nat(255));
  fc.assert(
    fc.property(
      fc.array(byte, { maxLength: 200, size: "max" }),
      fc.integer({ min: 1, max: 40 }),
      (bytes, readBytes) => {
        const input = Uint8Array.from(bytes);
        assert.deepEqual(streamLines(input, readBytes), expectedLines(input));
      },
    ),
  );
});

Deno.test("a line of exactly the limit is one entry with every ending, and one byte more makes two", () => {
  for (const ending of ["\n", "\r\n", "\0", ""]) {
    for (const readBytes of [MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES + 1, 2 * MAX_MESSAGE_BYTES]) {
      const lengths = (length: number) =>
        streamLines(Buffer.from("x".repeat(length) + ending), readBytes).map((line) => line.length);
      assert.deepEqual(lengths(MAX_MESSAGE_BYTES), [MAX_MESSAGE_BYTES]);
      assert.deepEqual(lengths(MAX_MESSAGE_BYTES + 1), [MAX_MESSAGE_BYTES, 1]);
    }
  }
});

Deno.test("an overlong line's pieces are whole characters and add up to it", () => {
  fc.assert(
    fc.property(
      fc.nat(4),
      fc.constantFrom("é", "€", "😀"),
      fc.integer({ min: 20_000, max: 200_000 }),
      (lead, character, readBytes) => {
        const text = "x".repeat(lead) + character.repeat(40_000);
        const pieces = streamLines(Buffer.from(text), readBytes).map((line) => Buffer.from(line, "latin1"));
        assert.ok(pieces.every((piece) => piece.length <= MAX_MESSAGE_BYTES));
        assert.ok(pieces.map(String).join("") === text);
      },
    ),
    { numRuns: 25 },
  );
});

Deno.test("an endless run of bytes that are no characters still makes progress", () => {
  const pieces = streamLines(new Uint8Array(2 * MAX_MESSAGE_BYTES + 5).fill(0x80), 4096);
  assert.deepEqual(pieces.map((piece) => piece.length), [MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES, 5]);
});
