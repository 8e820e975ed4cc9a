import { soak } from "../soak/soak.ts";
import { assert } from "../support/assert.ts";
import { needsProgram, needsRoot, testIf } from "../support/needs.ts";

testIf(
  [needsRoot, needsProgram("prlimit")],
  "through every fault, each acknowledged entry is delivered once or covered by a notice",
  async () => {
    const { verdicts, skipped } = await soak(1, 15);
    assert.deepEqual(skipped, []);
    assert.deepEqual(
      Object.entries(verdicts).flatMap(([who, { faults }]) => faults.map((fault) => `${who}: ${fault}`)),
      [],
    );
  },
);
