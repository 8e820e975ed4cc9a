import { Buffer } from "node:buffer";
import { RawEntry } from "../../../src/model/raw_entry.ts";
import { decodeFrame, DOORBELL, NO_ENTRY } from "../../../src/protocol/native/frame.ts";
import { decodeTizen3Entry } from "../../../src/protocol/tizen3/entry.ts";
import { Ring } from "../../../src/store/ring.ts";
import { RingReader } from "../../../src/store/ring_reader.ts";
import { currentInstant } from "../../../src/sys/clock.ts";
import { assert } from "../../support/assert.ts";
import { plainEntry } from "../../support/entries.ts";
import { nativeEntry, tizen3Entry } from "../../support/raw_client.ts";
import { assertSound } from "../sound_entry.ts";
import type { FuzzTarget } from "../target.ts";

const ring = Ring.create(new ArrayBuffer(1 << 20));
const reader = new RingReader(0, 0, currentInstant);

/** Both protocols of a writer's pipe. What they accept must come out of a ring unchanged. */
export default {
  seeds: () => [
    Buffer.concat([nativeEntry("one"), DOORBELL, nativeEntry("é\n".repeat(40))]),
    Buffer.concat([tizen3Entry("one"), tizen3Entry("", { tag: "t".repeat(300) })]),
  ],
  run(input) {
    for (const decode of [decodeFrame, decodeTizen3Entry]) {
      const entry = Object.assign(new RawEntry(), { stamps: 3 });
      entry.useBytes(input);
      for (let at = 0, length; (length = decode(entry, at, input.length)) > 0; at += length) {
        if (entry.priority === NO_ENTRY) continue;
        assertSound(entry);
        ring.append(entry);
        assert.ok(reader.next(ring));
        assert.deepEqual(plainEntry(reader.entry), plainEntry(entry));
      }
    }
  },
} satisfies FuzzTarget;
