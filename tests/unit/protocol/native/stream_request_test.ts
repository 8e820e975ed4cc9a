import { MAX_TAG_BYTES } from "../../../../src/model/raw_entry.ts";
import {
  decodeMessage,
  encodeStreamRequest,
  MAX_REQUEST_BYTES,
  messageLength,
  streamLabel,
} from "../../../../src/protocol/native/messages.ts";
import { assert } from "../../../support/assert.ts";
import { fc } from "../../../support/property.ts";

Deno.test("a request for a stream keeps its priority and a tag of every length", () => {
  for (let length = 0; length <= MAX_TAG_BYTES; length++) {
    const label = {
      priority: 2 + length % 7,
      tag: Uint8Array.from({ length }, (_, index) => index),
      levels: length % 2 === 0,
    };
    const bytes = encodeStreamRequest(label.priority, label.tag, label.levels);
    assert.equal(messageLength(bytes), bytes.length);
    assert.deepEqual(streamLabel(decodeMessage(bytes)), label);
  }
});

Deno.test("a request that has come only in part never looks complete", () => {
  fc.assert(
    fc.property(fc.integer({ min: 240, max: MAX_TAG_BYTES }), (tagBytes) => {
      const bytes = encodeStreamRequest(4, "t".repeat(tagBytes));
      for (let received = 1; received < bytes.length; received++) {
        assert.ok(messageLength(bytes.slice().fill(0, received)) > received);
      }
    }),
    { numRuns: 30 },
  );
});

Deno.test("a long length is bounded, and Tizen 3's length of 255 means 255", () => {
  const header = (request: number, length: number) =>
    Uint8Array.of(255, request, 0, 1, 0, 0, length, length >> 8);
  assert.equal(messageLength(header(0x50, MAX_REQUEST_BYTES)), MAX_REQUEST_BYTES);
  assert.equal(messageLength(header(0x50, MAX_REQUEST_BYTES + 1)), 0);
  assert.equal(messageLength(header(0x03, 400)), 255);
});
