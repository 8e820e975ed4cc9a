import { filesToRemove } from "../../../../src/daemon/boots/pruning.ts";
import { assert } from "../../../support/assert.ts";

const UNIT = 4096;

/** Each boot is its files' sizes. The last boot is running, and its last file is in use. */
function removed(boots: Record<string, number[]>, earlierBoots: number, total: number) {
  const files = Object.entries(boots).flatMap(([bootId, sizes], bootNumber) =>
    sizes.map((size, part) => ({
      bootId,
      bootNumber,
      part,
      name: `${bootId}${part}`,
      sizeBytes: size * UNIT,
    }))
  );
  const budget = { earlierBoots, totalBytes: total * UNIT, fileBytes: 10 * UNIT };
  return filesToRemove(files, budget, files.at(-1)!.bootId, (file) => file === files.at(-1)).map(({ name }) =>
    name
  ).join(" ");
}

Deno.test("surplus boots go first, then the largest boot's oldest files, then the oldest boot", () => {
  assert.equal(removed({ a: [1], b: [1], c: [10] }, 2, 100), "");
  assert.equal(removed({ a: [1, 1], b: [1], c: [10] }, 1, 100), "a0 a1");
  assert.equal(removed({ a: [9, 9], b: [9, 9, 9, 9, 9, 10] }, 1, 60), "b0 b1");
  assert.equal(removed({ a: [9, 9, 9, 9, 9], b: [9, 10] }, 1, 60), "a0");
  assert.equal(removed({ a: [9], b: [9], c: [9], d: [9, 10] }, 9, 30), "a0 b0");
  assert.equal(removed({ a: [9], b: [40] }, 1, 30), "a0");
});
