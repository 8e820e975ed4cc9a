import { usageError } from "../../src/model/errors.ts";
import { main, print } from "../../src/tools/shared/tool.ts";
import { ROOT } from "../support/paths.ts";
import { memoryBytes } from "../support/proc.ts";
import { Process } from "../support/process.ts";

const MAX_MEMORY_MB = 512;
const HANG_MS = 30_000;
const TARGETS = [...Deno.readDirSync(`${ROOT}/tests/fuzz/targets`)].map(({ name }) =>
  name.replace(/\.ts$/, "")
).sort();

/** Returns whether the target came through. */
async function campaign(name: string, seed: number, seconds: number) {
  const inputPath = Deno.makeTempFileSync({ prefix: `dlog-fuzz-${name}-` });
  const args = [
    "run",
    "-A",
    `--v8-flags=--max-old-space-size=${MAX_MEMORY_MB / 2}`,
    `${ROOT}/tests/fuzz/campaign.ts`,
    name,
    seed,
    seconds,
    inputPath,
  ];
  const process = new Process(Deno.execPath(), args.map(String), { input: "" });
  let peakMb = 0;
  // V8's limit does not cover array buffers or native memory.
  const watch = setInterval(() => {
    try {
      peakMb = Math.max(peakMb, Math.round(memoryBytes(process.pid, "VmHWM") / 2 ** 20));
    } catch { /* It has just ended. */ }
    if (peakMb > MAX_MEMORY_MB) process.signal("SIGKILL");
  }, 100);
  const { code, stdout, stderr } = await process.finished(seconds * 1000 + HANG_MS);
  clearInterval(watch);
  if (code === 0) Deno.removeSync(inputPath);
  print(
    code === 0
      ? `${name}: ${stdout.trim()} inputs, ${peakMb} MB at most\n`
      : `${name}: FINDING at ${peakMb} MB; the input is ${inputPath}\n${
        stderr || "it hung or took too much memory\n"
      }`,
  );
  return code === 0;
}

await main({
  name: "fuzz",
  summary: `feed changed inputs to each parser, within ${MAX_MEMORY_MB} MB`,
  usage: ["[options] [target ...]"],
  notes: [`The targets are ${TARGETS.join(", ")}. By default all of them run.`],
  options: {
    seed: { value: "N", help: "chooses the changes (default: 1)" },
    seconds: { value: "N", help: "for each target (default: 180)" },
    jobs: { value: "N", help: "how many targets run at once (default: one for each core)" },
  },
  examples: [["deno task fuzz --seconds 30 ring config", "two targets, briefly"]],
  async run(args) {
    const queue = [...args.operands.length > 0 ? args.operands : TARGETS];
    const unknown = queue.find((name) => !TARGETS.includes(name));
    if (unknown !== undefined) throw usageError(`there is no target '${unknown}'`);
    let findings = 0;
    await Promise.all(
      Array.from({ length: args.integer("jobs", 1) ?? navigator.hardwareConcurrency }, async () => {
        for (let name; (name = queue.shift()) !== undefined;) {
          if (!await campaign(name, args.integer("seed", 0) ?? 1, args.integer("seconds", 1) ?? 180)) {
            findings++;
          }
        }
      }),
    );
    return Math.min(findings, 1);
  },
});
