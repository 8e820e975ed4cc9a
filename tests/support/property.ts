import * as fc from "fast-check";

// A fixed seed makes every run the same. Set SEED to explore further.
fc.configureGlobal({ seed: Number(Deno.env.get("SEED") ?? 20160803), numRuns: 100 });

export { fc };
