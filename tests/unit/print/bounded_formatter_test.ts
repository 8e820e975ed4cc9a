import { LAYOUT_NAMES } from "../../../src/model/layout_names.ts";
import { RawEntry } from "../../../src/model/raw_entry.ts";
import { boundedFormatter } from "../../../src/print/bounded_formatter.ts";
import { createFormatter, type Formatter } from "../../../src/print/formatter.ts";
import { OutputBuffer } from "../../../src/print/output_buffer.ts";
import { assert } from "../../support/assert.ts";
import { fc } from "../../support/property.ts";

const BOUND = 144 * 1024;

function textOf(formatter: Formatter, tag: string, message: string) {
  const [entry, out] = [new RawEntry(), new OutputBuffer()];
  entry.setText(tag, message);
  formatter.write(entry, out);
  return out.content();
}

Deno.test("an entry is whole if it fits the bound, and otherwise is cut to it and marked", () => {
  const piece = fc.constantFrom("\n", "a\n", "\x01", "é", "a line of a stack trace\n", "x");
  const run = fc.tuple(piece, fc.integer({ min: 1, max: 30_000 }))
    .map(([text, bytes]) => text.repeat(Math.ceil(bytes / (text.length + 1))));
  const tag = fc.constantFrom("", "tag", "t".repeat(255));
  fc.assert(
    fc.property(fc.constantFrom(...LAYOUT_NAMES), tag, run, run, (layout, tag, first, second) => {
      const plain = createFormatter({ layout });
      const whole = textOf(plain, tag, first + second);
      const bounded = textOf(boundedFormatter(plain, 1024), tag, first + second);
      if (whole.length <= BOUND) return assert.deepEqual(bounded, whole);
      assert.ok(bounded.length <= BOUND && bounded.length > BOUND / 8, `${bounded.length} bytes`);
      assert.match(new TextDecoder().decode(bounded), /\[truncated \d+ bytes\]/);
    }),
    { numRuns: 60 },
  );
});

Deno.test("the longest plain message is whole in every layout, and a cut JSON line is still JSON", () => {
  for (const layout of LAYOUT_NAMES) {
    const plain = createFormatter({ layout });
    const args = ["t".repeat(255), "x".repeat(65_536)] as const;
    assert.deepEqual(textOf(boundedFormatter(plain, 1024), ...args), textOf(plain, ...args));
  }
  const json = textOf(
    boundedFormatter(createFormatter({ layout: "json" }), 1024),
    "t",
    "\x01".repeat(60_000),
  );
  const { message } = JSON.parse(new TextDecoder().decode(json));
  const kept = message.indexOf("[");
  assert.equal(message, `${"\x01".repeat(kept)}[truncated ${60_000 - kept} bytes]`);
});
