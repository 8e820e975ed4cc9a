import { CORE_BUFFERS } from "../../../../src/model/buffer.ts";
import { decodePipeRecord, encodePipeRecord } from "../../../../src/protocol/native/pipe_record.ts";
import { assert } from "../../../support/assert.ts";
import { fc } from "../../../support/property.ts";

const records = fc.record({
  buffer: fc.constantFrom(...CORE_BUFFERS),
  pid: fc.nat(),
  uid: fc.integer(),
  ledger: fc.string(),
  request: fc.uint8Array({ maxLength: 512 }),
}).map(({ buffer, pid, uid, ledger, request }) => ({ buffer, peer: { pid, uid }, ledger, request }));

const decodeText = (text: string) => decodePipeRecord(new TextEncoder().encode(text));
const VERSION_1 = '{"version":1,"buffer":"apps","pid":7,"uid":5001,"ledger":"l1+2","request":[3,1,0]}';

Deno.test("a pipe's record decodes to what was encoded, and part of one to nothing", () => {
  fc.assert(fc.property(records, fc.nat(), (record, cut) => {
    const bytes = encodePipeRecord(record);
    assert.deepEqual(decodePipeRecord(bytes), record);
    assert.equal(decodePipeRecord(bytes.subarray(0, cut % (bytes.length - 1))), undefined);
  }));
});

Deno.test("a record of version 1 is read, with fields that a later daemon added", () => {
  const expected = {
    buffer: "apps",
    peer: { pid: 7, uid: 5001 },
    ledger: "l1+2",
    request: new Uint8Array([3, 1, 0]),
  };
  assert.deepEqual(decodeText(VERSION_1), expected);
  assert.deepEqual(decodeText(VERSION_1.replace("{", '{"later":true,')), expected);
});

Deno.test("a record of another version, or with a wrong field, is refused", () => {
  for (
    const [from, to] of [[":1,", ":2,"], ["apps", "kmsg"], ["7", '"7"'], ['"l1+2"', "1"], ["[3,1,0]", "3"]]
  ) {
    assert.equal(decodeText(VERSION_1.replace(from!, to!)), undefined, to);
  }
});
