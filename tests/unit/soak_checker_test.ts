import { check } from "../soak/checker.ts";
import { numberedMessage, SOAK_TAG } from "../soak/numbered.ts";
import { assert } from "../support/assert.ts";
import type { JsonEntry } from "../support/test_log.ts";

const entry = (sequence: number): JsonEntry => ({
  priority: "I",
  tag: SOAK_TAG,
  message: numberedMessage(0, sequence),
  recv_mono: String(sequence),
});
const notice = (lost: number, message = "overwritten"): JsonEntry => ({
  priority: "W",
  tag: "DLOG",
  message,
  lost,
});

/** One writer, whose calls had the given outcomes. Returns the kind of each fault found. */
function faults(outcomes: string, entries: (number | JsonEntry)[], killsAt: number[] = []) {
  const observation = {
    entries: entries.map((item) => typeof item === "number" ? entry(item) : item),
    isComplete: true,
  };
  return check({ outcomes: [new TextEncoder().encode(outcomes)], killsAt }, observation).faults.map((fault) =>
    fault.split(":")[0]
  );
}

Deno.test("the soak's checker accepts what is right", () => {
  assert.deepEqual(faults("AAA", [0, 1, 2]), []);
  assert.deepEqual(faults("AFA", [0, 2]), []);
  assert.deepEqual(faults("AA", [0, 1, 2]), [], "a writer was killed before it noted its last call");
  assert.deepEqual(faults("AAAA", [0, notice(2), 3]), []);
  assert.deepEqual(faults("AAAA", [0, notice(0), 3]), []);
  assert.deepEqual(faults("AAAA", [0, notice(1), 3], [1.5]), []);
});

Deno.test("the soak's checker catches each kind of fault", () => {
  const silent = ["lost without a notice"];
  assert.deepEqual(faults("AF", [0, { ...entry(1), message: entry(1).message.slice(0, -1) }]), ["corrupt"]);
  assert.deepEqual(faults("A", [0, 5]), ["corrupt"]);
  assert.deepEqual(faults("AA", [0, 1, 1]), ["repeated"]);
  assert.deepEqual(faults("FA", [1, 0]), ["out of order"]);
  assert.deepEqual(faults("AAA", [0, 2]), silent);
  assert.deepEqual(faults("AAA", [1, 2]), silent);
  assert.deepEqual(faults("AAA", [0, 1]), silent);
  assert.deepEqual(faults("AAAA", [0, notice(1), 3], [9]), silent);
  assert.deepEqual(faults("AAAA", [notice(0), 0, 3]), silent);
  assert.deepEqual(faults("AAFA", [0, notice(1, "pid 1 dropped them because"), 3]), silent);
});

Deno.test("the soak's checker does not pass a reader that got no entry", () => {
  const truth = { outcomes: [new TextEncoder().encode("AAA")], killsAt: [] };
  assert.match(check(truth, { entries: [], isComplete: false }).faults.join(), /^nothing checked/);
  assert.deepEqual(faults("AAA", [notice(3)]), ["nothing checked"]);
});
