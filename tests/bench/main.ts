import { resolve } from "node:path";
import { DlogError, usageError } from "../../src/model/errors.ts";
import { main } from "../../src/tools/shared/tool.ts";
import { CORPUS, exists } from "../support/paths.ts";
import { Bench } from "./bench.ts";
import { chartSvg } from "./chart.ts";
import { boots } from "./scenarios/boots.ts";
import { filtering } from "./scenarios/filtering.ts";
import { footprint, idle, memory, ready, startup } from "./scenarios/footprint.ts";
import { history } from "./scenarios/history.ts";
import { intake, syslog } from "./scenarios/intake.ts";
import { LIBRARY_SCENARIOS } from "./scenarios/library.ts";
import { QUEUE_SCENARIOS } from "./scenarios/queues.ts";
import { latency, reading } from "./scenarios/reading.ts";
import { scaling } from "./scenarios/scaling.ts";
import { systemCall } from "./scenarios/system_call.ts";
import { viewer } from "./scenarios/viewer.ts";
import { adb, upload } from "./scenarios/services.ts";

const SCENARIOS: Record<string, (bench: Bench) => Promise<void>> = {
  "system-call": systemCall,
  history,
  ...QUEUE_SCENARIOS,
  intake,
  boots,
  syslog,
  reading,
  filtering,
  latency,
  startup,
  ready,
  footprint,
  ...LIBRARY_SCENARIOS,
  scaling,
  viewer,
  idle,
  memory,
  adb,
  upload,
};

/** A task runs in the project's root, but paths are given from where it was typed. */
const fromCaller = (path: string) => resolve(Deno.env.get("INIT_CWD") ?? ".", path);

// On a device the rings are in tmpfs. Every contender's files go there too, so that no disk is measured.
if (exists("/dev/shm")) Deno.env.set("TMPDIR", "/dev/shm");

if (Deno.args[0] === "replay") await (await import("./replay.ts")).replay(Deno.args.slice(1));
else {
  await main({
    name: "bench",
    summary: "measure DLog and its peers in turn",
    usage: ["[options] [scenario ...]", "replay FILE"],
    notes: [`The scenarios are ${Object.keys(SCENARIOS).join(", ")}. By default all of them run.`],
    options: {
      peer: { value: "DIR", help: "a folder with Tizen 3's dlog_logger, dlogutil and libdlog.so" },
      corpus: { value: "FILE", help: "the saved log whose messages are sent" },
      runs: { value: "N", help: "how often each contender runs (default: 3)" },
      "flood-seconds": { value: "N", help: "the length of the memory scenario (default: 600)" },
      "steady-seconds": {
        value: "N",
        help: "the warm-up, and then the measured time, of a steady load (default: 10)",
      },
      chart: { value: "FILE", help: "also draw the main comparisons as SVG" },
    },
    examples: [["deno task bench --peer ~/tizen3/bin intake history", "compare with the C daemon"]],
    async run(args) {
      const [peerDir, corpus = CORPUS, chart] = (["peer", "corpus", "chart"] as const).map((name) =>
        args.has(name) ? fromCaller(args.text(name)!) : undefined
      );
      const unknown = args.operands.find((name) => !Object.hasOwn(SCENARIOS, name));
      if (unknown !== undefined) throw usageError(`there is no scenario '${unknown}'`);
      if (!exists(corpus)) {
        throw usageError(`there is no corpus at ${corpus}: name a saved log with --corpus`);
      }
      using bench = new Bench({
        corpus,
        peerDir,
        runs: args.integer("runs", 1) ?? 3,
        floodSeconds: args.integer("flood-seconds", 1) ?? 600,
        steadySeconds: args.integer("steady-seconds", 1) ?? 10,
      });
      if (peerDir === undefined) bench.report.skip("Tizen 3", "name its binaries with --peer");
      await bench.prepare();
      const failures: string[] = [];
      for (const name of args.operands.length > 0 ? args.operands : Object.keys(SCENARIOS)) {
        const startMs = performance.now();
        // One that fails must not cost the rest of a long run.
        await SCENARIOS[name](bench).catch((error) => failures.push(name) && console.error(error));
        console.error(`${name} took ${Math.round((performance.now() - startMs) / 1000)} s`);
      }
      if (chart !== undefined) Deno.writeTextFileSync(chart, chartSvg(bench.report));
      if (failures.length > 0) throw new DlogError("failed", `these failed: ${failures.join(", ")}`);
    },
  });
}
