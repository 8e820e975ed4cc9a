import { Counts } from "../../../../src/tools/dlogmetrics/counts.ts";
import { buildReport } from "../../../../src/tools/dlogmetrics/report.ts";
import { renderScreen } from "../../../../src/tools/dlogmetrics/screen.ts";
import { SECTION_NAMES, sectionsOf } from "../../../../src/tools/dlogmetrics/sections.ts";
import { cut, widthOf } from "../../../../src/print/text_width.ts";
import { assert } from "../../../support/assert.ts";
import { anyEntry, rawEntry } from "../../../support/entries.ts";
import { fc } from "../../../support/property.ts";

Deno.test("the live view fits any screen and holds no control character, whatever was logged", () => {
  const anySize = fc.record({
    columns: fc.integer({ min: 1, max: 200 }),
    rows: fc.integer({ min: 1, max: 60 }),
  });
  fc.assert(fc.property(fc.array(anyEntry, { minLength: 1 }), anySize, (entries, size) => {
    const counts = new Counts(true);
    for (const entry of entries) counts.add(rawEntry(entry));
    const report = buildReport(counts, { counts, usage: new Map() }, {
      sort: "rate",
      rateOf: () => 1,
      nameOf: () => "\x1b",
    });
    const lines = renderScreen(["heading"], sectionsOf(report, SECTION_NAMES), size, (line) => line);
    assert.ok(lines.length <= size.rows);
    assert.deepEqual(lines.filter((line) => widthOf(line) > size.columns || /\p{Cc}/u.test(line)), []);
    if (size.rows >= 4 && size.columns >= 20) assert.ok(lines.some((line) => line.startsWith("TAG")));
  }));
});

Deno.test("text is cut by the columns that it takes", () => {
  assert.deepEqual([cut("日本語", 6), cut("日本語", 4), cut("e\u0301tude", 3)], [
    "日本語",
    "日…",
    "e\u0301t…",
  ]);
});
