import type { Place } from "../../../src/backends/backend.ts";
import { PlacedZeroCopySource } from "../../../src/backends/zero_copy/placed_source.ts";
import { assert } from "../../support/assert.ts";
import { drain, NOTICE, TestRegion } from "../../support/zero_copy.ts";

function readFrom(test: TestRegion, place: Place | undefined): [string[], Place] {
  const source = new PlacedZeroCopySource(test.config, 0, place);
  const messages = drain(source);
  source.close();
  return [messages, source.place(true)];
}

Deno.test("a place in the region loses no entry that is committed late, or has the time of the last", () => {
  using test = new TestRegion();
  const [slow, quick] = [test.writer(0, 1), test.writer(0, 2)];
  quick.write("a", "", 2);
  const [first, place] = readFrom(test, undefined);
  slow.write("late", "", 1);
  quick.write("b", "", 2);
  assert.deepEqual([first, readFrom(test, place)[0]], [["a"], ["late", "b"]]);
  const [, ...ofOtherBoot] = place;
  assert.deepEqual(readFrom(test, [-1, ...ofOtherBoot])[0], [NOTICE, "late", "a", "b"]);
});

Deno.test("a place stays small however many threads have logged", () => {
  using test = new TestRegion();
  for (let pid = 1; pid <= 100; pid++) test.writer(0, pid).write("old");
  const [old, place] = readFrom(test, undefined);
  test.writer(0, 1).write("new");
  assert.deepEqual([old.length, place.length, readFrom(test, place)[0]], [100, 4 + 64 * 4, ["new"]]);
});
