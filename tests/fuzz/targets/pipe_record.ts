import { decodePipeRecord, encodePipeRecord } from "../../../src/protocol/native/pipe_record.ts";
import { assert } from "../../support/assert.ts";
import type { FuzzTarget } from "../target.ts";

export default {
  seeds: () => [
    encodePipeRecord({
      buffer: "main",
      peer: { pid: 7, uid: 0 },
      ledger: "l1+2",
      request: new Uint8Array([3, 1, 0]),
    }),
  ],
  run(input) {
    const record = decodePipeRecord(input);
    if (record === undefined) return;
    const bytes = encodePipeRecord(record);
    assert.deepEqual(encodePipeRecord(decodePipeRecord(bytes)!), bytes);
  },
} satisfies FuzzTarget;
