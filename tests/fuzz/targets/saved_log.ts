import { Buffer } from "node:buffer";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES } from "../../../src/model/raw_entry.ts";
import { ANDROID_LAYOUTS, LAYOUTS, type Modifier } from "../../../src/print/layouts.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry } from "../../support/entries.ts";
import { formatAll, logcatRecord, NOW_SECONDS, readSaved, tizen3File } from "../../support/saved_logs.ts";
import type { FuzzTarget } from "../target.ts";

const entries = [
  rawEntry({ tag: "net", message: "link up", sent_real: [NOW_SECONDS, 5], sent_mono: [12, 345] }),
  rawEntry({ tag: "a: (b)\n", message: "é\x1b\n\nsecond", uid: -1, sent_real: [1709208000, 0] }),
];
const MODIFIER_SETS: Modifier[][] = [[], ["uid", "year", "zone", "usec"], ["epoch"]];

const FOREIGN = [
  "2027-01-02 03:04:05.006  42-43  net  org.x  W  down\n\tat a.B\n> 01-02 03:04:05.006 42-43/org.x W/net:\u00a0x\n",
  "<3>[   1.500000] hot\nJan  2 03:04:05 pi ntpd[42]: far\n\0\0[DLOG]1.5000 W/net P(  42): x\n",
  '{\n "logcatMessages": [{ "header": { "logLevel": "WARN", "timestamp": { "seconds": 1 } }, "message": "x" }]\n}',
];

export default {
  seeds() {
    const texts = [...Object.values(LAYOUTS), ...Object.values(ANDROID_LAYOUTS), "json" as const].flatMap((
      layout,
    ) =>
      MODIFIER_SETS.map((names, index) =>
        formatAll(entries, { layout, modifiers: new Set(names), color: index === 2 })
      )
    );
    const event = Buffer.from("a20a0000030200050000000201000000" + "78", "hex");
    const binaries = ([1, 2, 3, 4] as const).map((version) =>
      Buffer.concat([logcatRecord(entries[0]!, version), logcatRecord(entries[1]!, version, 2, event)])
    );
    const divided = Buffer.from(`\ufeff--------- beginning of main\r\n${texts[0]}`, "utf16le");
    return [
      ...texts,
      ...binaries,
      divided,
      ...FOREIGN.map((text) => Buffer.from(text)),
      tizen3File(entries),
      gzipSync(texts[0]!),
      zstdCompressSync(texts[0]!),
    ];
  },

  run(input) {
    const read = readSaved(input).entries;
    for (const { tagLength, messageLength, bytes } of read) {
      assert.ok(
        tagLength >= 0 && tagLength <= MAX_TAG_BYTES && messageLength >= 0 &&
          messageLength <= MAX_MESSAGE_BYTES,
      );
      assert.equal(bytes.length, tagLength + messageLength);
    }
    const json = formatAll(read, { layout: "json" });
    assert.equal(`${formatAll(readSaved(json).entries, { layout: "json" })}`, `${json}`);
  },
} satisfies FuzzTarget;
