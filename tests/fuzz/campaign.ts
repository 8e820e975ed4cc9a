// Fuzzes one target in a process of its own: campaign.ts TARGET SEED SECONDS INPUT_FILE
// Each input is saved before it is run, so that it is there after a crash or a hang.
import { seededRandom } from "../support/random.ts";
import { mutate } from "./mutate.ts";
import type { FuzzTarget } from "./target.ts";

/** Far longer than any input within the limits should take. */
const MAX_RUN_MS = 10_000;

const [name, seed, seconds, inputPath] = Deno.args;
const target: FuzzTarget = (await import(`./targets/${name}.ts`)).default;
const seeds = await target.seeds();
const random = seededRandom(Number(seed));
const file = Deno.openSync(inputPath, { create: true, write: true });
let runs = 0;
for (const endMs = performance.now() + Number(seconds) * 1000; performance.now() < endMs; runs++) {
  const input = runs < seeds.length ? new Uint8Array(seeds[runs]) : mutate(seeds, random);
  file.seekSync(0, Deno.SeekMode.Start);
  file.truncateSync(file.writeSync(input));
  const startMs = performance.now();
  await target.run(input);
  if (performance.now() - startMs > MAX_RUN_MS) throw new Error(`one input took over ${MAX_RUN_MS} ms`);
}
console.log(runs);
Deno.exit(0);
