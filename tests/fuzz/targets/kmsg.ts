import { KmsgDecoder } from "../../../src/protocol/kmsg.ts";
import { assert } from "../../support/assert.ts";
import type { FuzzTarget } from "../target.ts";

const NOW = { monoSec: 1, monoNsec: 0, realSec: 1, realNsec: 0 };

export default {
  seeds: () => [
    new TextEncoder().encode(
      "6,1,5140900,-,caller=T1;a\\x0ab\n KEY=v\n4,2,6000000,c;c\n4,3,6000001,+;d\n3,9,7,-;e\n",
    ),
  ],
  run(input) {
    let resumeAt = 0;
    const decoder = new KmsgDecoder(resumeAt, () => NOW, (entry, nextSequence) => {
      assert.ok(Number.isSafeInteger(nextSequence) && nextSequence >= resumeAt);
      assert.ok(entry.messageStart + entry.messageLength <= entry.bytes.length);
      assert.ok(entry.sentMonoSec < 2 ** 32 && entry.sentMonoNsec < 1e9 && entry.tid < 2 ** 31);
      resumeAt = nextSequence;
    });
    decoder.push(input);
    decoder.flush();
  },
} satisfies FuzzTarget;
