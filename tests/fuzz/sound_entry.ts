import type { RawEntry } from "../../src/model/raw_entry.ts";
import { createFormatter } from "../../src/print/formatter.ts";
import { OutputBuffer } from "../../src/print/output_buffer.ts";
import { assert } from "../support/assert.ts";

const out = new OutputBuffer();
const [json, text] = (["json", "threadtime"] as const).map((layout) => createFormatter({ layout }));
const strict = new TextDecoder("utf-8", { fatal: true });

/** Whatever a decoder lets through must be within the limits, and print as JSON and as harmless text. */
export function assertSound(entry: RawEntry) {
  assert.ok(entry.tagLength <= 255 && entry.messageLength >= 0 && entry.messageLength <= 65536);
  out.clear();
  json.write(entry, out);
  JSON.parse(strict.decode(out.content()));
  out.clear();
  text.write(entry, out);
  assert.doesNotMatch(strict.decode(out.content()), /[^\P{Cc}\t\n]/u);
}
