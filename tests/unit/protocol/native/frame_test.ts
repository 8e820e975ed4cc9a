import { RawEntry } from "../../../../src/model/raw_entry.ts";
import { decodeFrame, FrameEncoder } from "../../../../src/protocol/native/frame.ts";
import { decodeMessage, encodeAnswer } from "../../../../src/protocol/native/messages.ts";
import { Decoded } from "../../../../src/protocol/tizen3/entry.ts";
import { assert } from "../../../support/assert.ts";
import { anyEntry, plainEntry } from "../../../support/entries.ts";
import { fc } from "../../../support/property.ts";

const encoder = new FrameEncoder();
const entry = Object.assign(new RawEntry(), { stamps: 3 });
entry.useBytes(encoder.bytes);

Deno.test("a frame gives back its entry, and any part of one is incomplete", () => {
  fc.assert(
    fc.property(
      anyEntry,
      fc.nat(),
      ({ priority, tag, message, tid, sent_mono = [1, 2], sent_real = [3, 4] }, cut) => {
        const now = {
          monoSec: sent_mono[0],
          monoNsec: sent_mono[1],
          realSec: sent_real[0],
          realNsec: sent_real[1],
        };
        const length = encoder.encode(priority, tag, message, tid, now);
        assert.equal(decodeFrame(entry, 0, cut % length), Decoded.INCOMPLETE);
        assert.equal(decodeFrame(entry, 0, length), length);
        assert.deepEqual(plainEntry(entry), {
          priority,
          tag,
          message,
          tid,
          sent_mono,
          sent_real,
          pid: -1,
          uid: -1,
        });
      },
    ),
  );
});

Deno.test("a changed byte never makes the decoder point outside the frame", () => {
  fc.assert(
    fc.property(fc.nat(27), fc.nat(255), (at, byte) => {
      const end = encoder.encode(4, "tag", "hello", 1, { monoSec: 1, monoNsec: 2, realSec: 3, realNsec: 4 });
      encoder.bytes[at] = byte;
      const length = decodeFrame(entry, 0, end);
      assert.ok(length <= end && (length <= 0 || entry.tagStart + entry.tagLength === length));
    }),
    { numRuns: 1000 },
  );
});

Deno.test("a control message keeps its numbers", () => {
  fc.assert(fc.property(fc.array(fc.maxSafeInteger(), { maxLength: 8 }), (numbers) => {
    assert.deepEqual(decodeMessage(encodeAnswer(0x41, numbers)).numbers, numbers);
  }));
});
