import { monotonicMs } from "../../src/sys/clock.ts";
import { main, print } from "../../src/tools/shared/tool.ts";
import { exists } from "../support/paths.ts";
import { childDaemon, CONTAINER_MARK, installedDaemon } from "./daemons.ts";
import { soak, type SoakResult } from "./soak.ts";

/** All that a round has read is checked in memory. */
const MAX_SECONDS = 300;
const MAX_FAULTS_SHOWN = 10;
const FAST_BURST = 1000;

type Counts = Record<string, number>;

const sum = (counts: Counts) => Object.values(counts).reduce((total, count) => total + count, 0);
const listed = (counts: Counts) =>
  Object.entries(counts).map(([name, count]) => `${name}: ${count}`).join(", ");

function addTo(totals: Counts, counts: Counts) {
  for (const [name, count] of Object.entries(counts)) totals[name] = (totals[name] ?? 0) + count;
}

class Totals {
  readonly injected: Counts = {};
  readonly acknowledged: Counts = {};
  readonly readers: Record<string, Counts> = {};
  violations = 0;

  add({ injected, acknowledged, verdicts }: SoakResult) {
    addTo(this.injected, injected);
    addTo(this.acknowledged, acknowledged);
    for (const [who, { delivered, coveredByCount, coveredByWarning, faults }] of Object.entries(verdicts)) {
      addTo(this.readers[who.replace(/reader \d+/, "passing readers")] ??= {}, {
        delivered,
        "counted in notices": coveredByCount,
        "under the notice of a kill": coveredByWarning,
      });
      this.violations += faults.length;
      for (const fault of faults.slice(0, MAX_FAULTS_SHOWN)) print(`  ${who}: ${fault}\n`);
    }
  }

  get headline() {
    return `${sum(this.acknowledged)} entries, ${
      sum(this.injected)
    } faults injected, ${this.violations} violations`;
  }
}

await main({
  name: "soak",
  summary: "check that no entry is corrupted, repeated, reordered or silently lost while things go wrong",
  usage: ["[options]"],
  options: {
    seed: { value: "N", help: "chooses the order and length of the faults (default: 1)" },
    seconds: { value: "N", help: `how long to go on, up to ${MAX_SECONDS} (default: 60)` },
    entries: {
      value: "N",
      help: "instead, run fast rounds of every fault, each on a new log, until N entries are acknowledged",
    },
    systemd: { help: "as root, after 'deno task package': run against the RPMs' service, in a container" },
  },
  examples: [
    ["deno task soak --seed 7 --seconds 120", "two minutes of faults"],
    ["deno task soak --systemd --entries 100000000", "a long soak of the installed service"],
  ],
  async run(args) {
    const entries = args.integer("entries", 1);
    const seconds = args.integer("seconds", 0, MAX_SECONDS) ?? 60;
    let seed = args.integer("seed", 0) ?? 1;
    if (args.has("systemd") && !exists(CONTAINER_MARK)) {
      const length = entries === undefined ? `--seconds=${seconds}` : `--entries=${entries}`;
      return await (await import("./in_container.ts")).soakInContainer([
        "--systemd",
        `--seed=${seed}`,
        length,
      ]);
    }
    const daemonOf = args.has("systemd") ? installedDaemon : childDaemon;
    const totals = new Totals();
    const startMs = monotonicMs();
    let result;
    do {
      result = await (entries === undefined
        ? soak(seed, seconds, { daemonOf })
        : soak(seed, 0, { daemonOf, burst: FAST_BURST }));
      totals.add(result);
      print(`seed ${seed++}, ${Math.round((monotonicMs() - startMs) / 1000)} s: ${totals.headline}\n`);
    } while (sum(totals.acknowledged) < (entries ?? 0));
    for (const reason of result.skipped) {
      print(`skipped ${reason}\n`);
    }
    print(`Faults: ${listed(totals.injected)}\nAcknowledged: ${listed(totals.acknowledged)}\n`);
    for (const [who, counts] of Object.entries(totals.readers)) {
      print(`${who}: ${listed(counts)}\n`);
    }
    print(`${totals.headline}\n`);
    return totals.violations > 0 ? 1 : 0;
  },
});
