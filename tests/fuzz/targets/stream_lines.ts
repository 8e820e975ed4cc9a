import { MAX_MESSAGE_BYTES } from "../../../src/model/raw_entry.ts";
import { assert } from "../../support/assert.ts";
import { expectedLines, streamLines } from "../../support/stream_lines.ts";
import type { FuzzTarget } from "../target.ts";

export default {
  seeds: () =>
    ["one\ntwo\r\n\nthree\0\0€ last\r", "€".repeat(22_000) + "\r\n"].map((text) =>
      new TextEncoder().encode(text)
    ),
  run(input) {
    const lines = streamLines(input);
    const readBytes = 1 + (input[0] ?? 0) % 7 + (input.length >> 4);
    assert.deepEqual(streamLines(input, readBytes), lines);
    assert.ok(lines.every((line) => line.length <= MAX_MESSAGE_BYTES));
    if (input.length <= MAX_MESSAGE_BYTES) assert.deepEqual(lines, expectedLines(input));
  },
} satisfies FuzzTarget;
