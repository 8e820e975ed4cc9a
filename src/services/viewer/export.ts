import type { LayoutName } from "../../model/layout_names.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import { createFormatter } from "../../print/formatter.ts";
import { OutputBuffer } from "../../print/output_buffer.ts";
import { noticeBeside } from "./notice.ts";
import type { Search } from "./search.ts";

/** What a search shows now, as text. It keeps its blocks, so entries that are dropped meanwhile are still written. */
export function* exportEntries(search: Search, layout: LayoutName): Generator<Uint8Array> {
  const parts = search.searched.map((part) => ({ ...part }));
  const formatter = createFormatter({ layout });
  const entry = new RawEntry();
  const out = new OutputBuffer();
  const first = parts[0]?.block;
  if (first !== undefined && first.firstId > 0 && first.timesMs[0]! >= (search.filter.sinceMs ?? -Infinity)) {
    formatter.write(noticeBeside({ cause: "viewer-full", count: first.firstId }, first.load(0, entry)), out);
  }
  for (const { block, misses, length } of parts) {
    for (let index = 0; index < length; index++) {
      if (search.filter.context || misses[index] === 0) formatter.write(block.load(index, entry), out);
    }
    if (out.length > 0) yield out.content().slice();
    out.clear();
  }
}
