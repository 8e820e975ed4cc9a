import { Buffer } from "node:buffer";
import { replayReport } from "../bench/replay.ts";
import { assert } from "../support/assert.ts";
import { TestLog } from "../support/test_log.ts";

Deno.test("bench replay says what each buffer size keeps of a recording", async () => {
  await using log = new TestLog();
  const lines = Array.from({ length: 1000 }, (_, index) => {
    const time = new Date(index * 10_000).toISOString().slice(11, 23);
    const message = Buffer.from(crypto.getRandomValues(new Uint8Array(150))).toString("base64");
    return `01-02 ${time}    42    43 W net     : ${message}\n`;
  });
  Deno.writeTextFileSync(`${log.dir}/saved`, lines.join(""));
  const report = replayReport([`${log.dir}/saved`, "--sizes", "1M,64K"]).split("\n");
  const [small, large] = report.slice(2, 4).map((line) => line.trim().split(/ +/));
  assert.equal(report[0], "one buffer: 1000 entries");
  assert.deepEqual(large.slice(0, 4), ["1M", "1000", "100%", "203000"]);
  assert.match(large[6], /^02:46:(29|30)$/);
  const [kept, textBytes, storedBytes, overhead] = [1, 3, 4, 5].map((column) => Number(small[column]));
  assert.ok(kept > 200 && storedBytes <= 65536 && storedBytes > kept * 150, small.join(" "));
  assert.deepEqual([textBytes, overhead], [kept * 203, Number((storedBytes / kept).toFixed(1))]);
  const latencies = small.slice(7).map(Number);
  assert.deepEqual([latencies.length, latencies], [5, latencies.toSorted((a, b) => a - b)]);
  assert.equal(report[4], "The smallest of these that keeps them all is 1M.");
});

Deno.test("bench replay names what is wrong with its arguments", async () => {
  await using log = new TestLog();
  Deno.writeTextFileSync(`${log.dir}/empty`, "");
  assert.throws(() => replayReport([]), /usage: /);
  assert.throws(() => replayReport(["x", "--sizes", "1K"]), /bad size '1K'/);
  assert.throws(() => replayReport([`${log.dir}/empty`]), /has no entries/);
  assert.throws(() => replayReport([`${log.dir}/missing`]), /missing/);
});

Deno.test("bench replay keeps buffers apart only if the recording names every entry's", async () => {
  await using log = new TestLog();
  const headings = (recording: string) => {
    Deno.writeTextFileSync(`${log.dir}/saved`, recording);
    return replayReport([`${log.dir}/saved`, "--sizes=64K"]).match(/^.*: \d+ entries$/gm);
  };
  const json = (buffer: string) => JSON.stringify({ buffer, priority: "I", tag: "t", message: "m" }) + "\n";
  assert.deepEqual(headings(["radio", "main", "radio", "main"].map(json).join("")), [
    "main: 2 entries",
    "radio: 2 entries",
  ]);
  assert.deepEqual(headings("--------- beginning of main\nI/t(1): a\nI/t(1): b\n"), [
    "one buffer: 2 entries",
  ]);
});
