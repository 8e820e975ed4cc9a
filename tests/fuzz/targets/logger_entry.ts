import { viewOf } from "../../../src/model/bytes.ts";
import { MAX_TAG_BYTES, RawEntry } from "../../../src/model/raw_entry.ts";
import {
  encodeLoggerHeader,
  encodeTextPayload,
  LOGGER_HEADER_BYTES,
  LoggerEntryDecoder,
} from "../../../src/protocol/android/logger_entry.ts";
import { assert } from "../../support/assert.ts";
import { rawEntry } from "../../support/entries.ts";
import type { FuzzTarget } from "../target.ts";

const VERSIONS = [1, 2, 3, 4] as const;

const target: FuzzTarget = {
  seeds: () =>
    VERSIONS.map((version) => {
      const entry = rawEntry({ tag: "net", message: "link down", sent_real: [1_700_000_000, 5] });
      const view = viewOf(new Uint8Array(64));
      const payloadBytes = encodeTextPayload(
        entry,
        0,
        entry.messageLength,
        view,
        LOGGER_HEADER_BYTES[version],
      );
      return new Uint8Array(
        view.buffer,
        0,
        encodeLoggerHeader(entry, version, 0, payloadBytes, view, 0) + payloadBytes,
      );
    }),
  run(input) {
    for (const version of VERSIONS) {
      const decoder = new LoggerEntryDecoder(new RawEntry());
      const length = decoder.decodeHeader(input, 0, input.length, version);
      if (length <= 0) continue;
      decoder.decodeText();
      const { tagStart, tagLength, messageStart, messageLength } = decoder.entry;
      assert.ok(length <= input.length && tagLength <= MAX_TAG_BYTES && messageLength >= 0);
      assert.ok(tagStart + tagLength <= messageStart && messageStart + messageLength <= length);
    }
  },
};
export default target;
