import * as fc from "fast-check";

// Version 4, whose `assert` is synchronous: from version 5 on, one that is not awaited checks nothing in time.
// A fixed seed makes every run the same. Set SEED to explore further.
fc.configureGlobal({ seed: Number(Deno.env.get("SEED") ?? 20160803), numRuns: 100 });

export { fc };
