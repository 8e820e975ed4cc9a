import { RawEntry } from "../../../../src/model/raw_entry.ts";
import {
  Decoded,
  decodeTizen3Entry,
  encodeTizen3Entries,
  TIZEN3_MAX_ENCODED_BYTES,
} from "../../../../src/protocol/tizen3/entry.ts";
import { assert } from "../../../support/assert.ts";
import { rawEntry } from "../../../support/entries.ts";
import { fc } from "../../../support/property.ts";

const entry = new RawEntry();
entry.useBytes(new Uint8Array(TIZEN3_MAX_ENCODED_BYTES));
const text = fc.string({ unit: "grapheme", maxLength: 10 }).filter((value) => !value.includes("\0"));

Deno.test("an entry survives Tizen 3's format, as several if it is long, each cut between characters", () => {
  fc.assert(fc.property(text, text, fc.nat(2000), (tag, unit, repeats) => {
    const message = unit.repeat(repeats).slice(0, 16000).toWellFormed();
    const end = encodeTizen3Entries(
      rawEntry({ tag, message, priority: 6, pid: 3, tid: 4, sent_mono: [5, 6] }),
      entry.view,
      0,
    );
    let joined = "";
    for (let at = 0, length; at < end; at += length) {
      assert.equal(decodeTizen3Entry(entry, at, at + 22), Decoded.INCOMPLETE);
      length = decodeTizen3Entry(entry, at, end);
      assert.ok(length > 0 && length % 2 === 0 && length <= 4076);
      assert.deepEqual([
        entry.tag(),
        entry.priority,
        entry.pid,
        entry.tid,
        entry.sentMonoSec,
        entry.sentMonoNsec,
      ], [tag || " ", 6, 3, 4, 5, 6]);
      joined += entry.message();
    }
    assert.equal(joined, message);
  }));
});

Deno.test("the longest entry fits the stated bound", () => {
  const longest = rawEntry({ tag: "t".repeat(255), message: "😀".repeat(16384) });
  assert.ok(encodeTizen3Entries(longest, entry.view, 0) <= TIZEN3_MAX_ENCODED_BYTES);
});

Deno.test("a changed byte never makes the decoder point outside the entry", () => {
  fc.assert(
    fc.property(fc.nat(31), fc.nat(255), (at, byte) => {
      const end = encodeTizen3Entries(rawEntry({ message: "hello!" }), entry.view, 0);
      entry.bytes[at] = byte;
      const length = decodeTizen3Entry(entry, 0, end);
      assert.ok(length <= end && (length <= 0 || entry.messageStart + entry.messageLength < length));
    }),
    { numRuns: 1000 },
  );
});
