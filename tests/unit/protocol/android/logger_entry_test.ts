import { viewOf } from "../../../../src/model/bytes.ts";
import { RawEntry } from "../../../../src/model/raw_entry.ts";
import {
  encodeLoggerHeader,
  encodeTextPayload,
  LOGGER_HEADER_BYTES,
  LoggerEntryDecoder,
  textPieceLength,
} from "../../../../src/protocol/android/logger_entry.ts";
import { assert } from "../../../support/assert.ts";
import { anyEntry, plainEntry, rawEntry } from "../../../support/entries.ts";
import { fc } from "../../../support/property.ts";
import target from "../../../fuzz/targets/logger_entry.ts";

const SENDER_AND_TIME = "2a000000 2b000000 01020304 05000000";

Deno.test("each version's header is laid out as the driver's and logd's are", () => {
  const entry = rawEntry({ pid: 42, tid: 43, uid: 7, sent_real: [0x04030201, 5] });
  const layouts = [
    [1, `0900 0000 ${SENDER_AND_TIME}`],
    [2, `0900 1800 ${SENDER_AND_TIME} 07000000`],
    [3, `0900 1800 ${SENDER_AND_TIME} 03000000`],
    [4, `0900 1c00 ${SENDER_AND_TIME} 03000000 07000000`],
  ] as const;
  for (const [version, hex] of layouts) {
    const bytes = new Uint8Array(32);
    const length = encodeLoggerHeader(entry, version, 3, 9, viewOf(bytes), 0);
    assert.equal(bytes.subarray(0, length).toHex(), hex.replaceAll(" ", ""));
  }
});

Deno.test("an entry survives each version, less what the version lacks, and no prefix of it is a record", () => {
  fc.assert(fc.property(anyEntry, fc.constantFrom(...[1, 2, 3, 4] as const), (any, version) => {
    const { priority, message } = any;
    const sent = {
      priority,
      message,
      pid: 1,
      tid: 2,
      sent_real: any.sent_real ?? [0, 0] as [number, number],
    };
    const tag = any.tag.filter((byte) => byte !== 0);
    const entry = rawEntry({ ...sent, tag, uid: any.uid });
    const bytes = new Uint8Array(5120);
    const payloadBytes = encodeTextPayload(
      entry,
      0,
      message.length,
      viewOf(bytes),
      LOGGER_HEADER_BYTES[version],
    );
    const length = encodeLoggerHeader(entry, version, 3, payloadBytes, viewOf(bytes), 0) + payloadBytes;
    const decoder = new LoggerEntryDecoder(new RawEntry());
    assert.equal(decoder.decodeHeader(bytes, 0, length - 1, version), 0);
    assert.equal(decoder.decodeHeader(bytes, 0, length, version), length);
    decoder.decodeText();
    assert.deepEqual(plainEntry(decoder.entry), { ...sent, tag, uid: version % 2 === 0 ? any.uid : -1 });
    assert.equal(decoder.logId, version >= 3 ? 3 : -1);
  }));
});

Deno.test("a long message's pieces fit, add up, and split no character", () => {
  fc.assert(
    fc.property(
      fc.string({ unit: "binary", minLength: 1, size: "medium" }),
      fc.integer({ min: 10, max: 40 }),
      (message, limit) => {
        const entry = rawEntry({ tag: "tag", message });
        const pieces = [];
        for (let offset = 0, length; offset < entry.messageLength; offset += length) {
          length = textPieceLength(entry, offset, limit);
          assert.ok(length > 0 && length + 6 <= limit);
          pieces.push(
            new TextDecoder("utf-8", { ignoreBOM: true }).decode(
              entry.messageBytes().subarray(offset, offset + length),
            ),
          );
        }
        assert.equal(pieces.join(""), message);
      },
    ),
  );
});

Deno.test("a record with any bytes changed is decoded within its bounds, or refused", async () => {
  const seed = fc.constantFrom(...await target.seeds());
  fc.assert(
    fc.property(seed, fc.array(fc.tuple(fc.nat(45), fc.nat(255)), { maxLength: 4 }), (bytes, changes) => {
      const input = bytes.slice();
      for (const [at, byte] of changes) input[at] = byte;
      target.run(input);
    }),
  );
});
