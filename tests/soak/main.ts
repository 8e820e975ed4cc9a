import { main, print } from "../../src/tools/shared/tool.ts";
import { soak } from "./soak.ts";

/** Everything that was read is checked in memory. */
const MAX_SECONDS = 300;
const MAX_FAULTS_SHOWN = 10;

await main({
  name: "soak",
  summary: "check that no entry is corrupted, repeated, reordered or silently lost while things go wrong",
  usage: ["[options]"],
  options: {
    seed: { value: "N", help: "chooses the order and length of the faults (default: 1)" },
    seconds: { value: "N", help: `how long to go on, up to ${MAX_SECONDS} (default: 60)` },
  },
  examples: [["deno task soak --seed 7 --seconds 120", "two minutes of faults"]],
  async run(args) {
    const { injected, skipped, acknowledged, verdicts } = await soak(
      args.integer("seed", 0) ?? 1,
      args.integer("seconds", 0, MAX_SECONDS) ?? 60,
    );
    for (const reason of skipped) print(`skipped ${reason}\n`);
    print(
      `${
        Object.entries(injected).map(([name, count]) => `${name}: ${count}`).join(", ")
      }\n${acknowledged} entries acknowledged\n`,
    );
    for (const [who, { delivered, coveredByCount, coveredByWarning, faults }] of Object.entries(verdicts)) {
      print(
        `${who}: ${delivered} delivered, ${coveredByCount} counted in notices, ${coveredByWarning} under the notice of a kill, ${faults.length} faults\n`,
      );
      for (const fault of faults.slice(0, MAX_FAULTS_SHOWN)) print(`  ${fault}\n`);
    }
    return Object.values(verdicts).some(({ faults }) => faults.length > 0) ? 1 : 0;
  },
});
