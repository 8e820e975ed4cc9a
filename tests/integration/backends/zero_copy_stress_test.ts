import { assert } from "../../support/assert.ts";
import type { Process } from "../../support/process.ts";
import { fc } from "../../support/property.ts";
import { TestLog } from "../../support/test_log.ts";
import { until } from "../../support/until.ts";

const WRITERS = 4;
const ROUNDS = Number(Deno.env.get("STRESS_ROUNDS") ?? 40);

/** Every byte of an entry follows from its writer and number. Some entries take several blocks. */
const MESSAGE_OF = `function messageOf(pid, number) {
  const unit = pid + ":" + number + ";";
  return number + " " + unit.repeat(number % 97 === 0 ? 900 : number % 23);
}`;

const WRITER = `${MESSAGE_OF}
  console.log("writing");
  for (let number = 0;; number++) {
    if (dlog.print(4, "w" + Deno.pid, messageOf(Deno.pid, number)) <= 0) console.log("failed");
  }`;

/** Prints each fault, and a dot for every thousand entries that it has checked. */
const readerOf = (mode: string) =>
  `${MESSAGE_OF}
  for (let checked = 0;;) {
    const last = new Map();
    let notices = 0;
    for await (const { pid, tag, message, lost } of dlogutil.openLog({ mode: "${mode}", sortSize: 0, buffers: ["apps"] })) {
      if (lost !== undefined) {
        if (!message.endsWith("overtook this reader")) console.log("notice", message);
        notices++;
        continue;
      }
      const number = parseInt(message);
      const before = last.get(pid);
      if (tag !== "w" + pid || message !== messageOf(pid, number)) console.log("torn", tag, message.slice(0, 80));
      else if (number <= before?.number) console.log("repeated", pid, number);
      else if (number > before?.number + 1 && notices === before.notices) console.log("unnoticed gap", pid, number);
      last.set(pid, { number, notices });
      if (++checked % 1000 === 0) console.log(".");
    }
  }`;

Deno.test("writers killed and stopped at random never show a reader a torn or repeated entry", async () => {
  await using log = new TestLog({ backend: "zero-copy", zero_copy_size: "1M" });
  const readers = ["continuous", "dump"].map((mode) => log.program(readerOf(mode)));
  const started: Process[] = [];
  const startWriter = async () => {
    const writer = log.program(WRITER);
    started.push(writer);
    await writer.untilOutput("writing");
    return writer;
  };
  const writers = await Promise.all(Array.from({ length: WRITERS }, startWriter));
  const action = fc.tuple(
    fc.nat(WRITERS - 1),
    fc.constantFrom("stop", "stop", "stop", "resume", "resume", "kill"),
  );
  for (const [index, what] of fc.sample(action, ROUNDS)) {
    if (what === "stop") await writers[index].pause();
    if (what === "resume") writers[index].signal("SIGCONT");
    if (what === "kill") writers[index] = await writers[index].stop("SIGKILL").then(startWriter);
    // One at least runs, and laps those that are stopped, while both readers check more entries.
    writers[(index + 1) % WRITERS].signal("SIGCONT");
    const counts = readers.map(({ lines }) => lines.length);
    await until(
      () => `the readers: ${readers.map(({ stderr }) => stderr)}`,
      () => readers.every(({ lines }, reader) => lines.length > counts[reader]),
    );
  }
  for (const { lines } of readers) assert.deepEqual(lines.filter((line) => line !== ".").slice(0, 5), []);
  for (const { lines } of started) assert.deepEqual(lines, ["writing"]);
});
