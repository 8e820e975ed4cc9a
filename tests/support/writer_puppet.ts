// The TypeScript writer under the conformance suite, and the twin of tests/c/puppet.c. It blocks on stdin, so no
// timer of its own fires. A command is a line: KIND BUFFER PRIORITY COUNT xTAG xMESSAGE, with the texts in hex. The
// answer is how many calls wrote, how many returned 0, and the last error.
import { createLogger, printTo, type Priority, setMinimumPriority } from "../../src/libdlog/mod.ts";
import { CORE_BUFFERS } from "../../src/model/buffer.ts";

const METHODS = ["verbose", "debug", "info", "warn", "error", "fatal"] as const;
const decoder = new TextDecoder();

function obey(line: string) {
  const [kind, id, level, count, ...texts] = line.split(" ");
  const [tag, message] = texts.map((hex) => decoder.decode(Uint8Array.fromHex(hex.slice(1))));
  const [buffer, priority] = [CORE_BUFFERS[Number(id)], Number(level) as Priority];
  const results = Array.from({ length: Number(count) }, (_, index) => {
    if (kind === "numbered") return printTo(buffer, priority, tag, "%s%d", message, index);
    if (kind === "minimum") return setMinimumPriority(priority);
    if (kind === "sleep") return Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000) && 0;
    if (kind === "plain") return printTo(buffer, priority, tag, message);
    return createLogger(tag, { buffer, [kind]: true })[METHODS[priority - 2]](message);
  }) as number[];
  const counts = [
    results.filter((result) => result > 0).length,
    results.filter((result) => result === 0).length,
  ];
  console.log(JSON.stringify([...counts, results.findLast((result) => result < 0) ?? 0]));
}

const input = new Uint8Array(65536);
for (let text = "", length; (length = Deno.stdin.readSync(input)) !== null;) {
  const lines = (text + decoder.decode(input.subarray(0, length))).split("\n");
  text = lines.pop()!;
  lines.forEach(obey);
}
