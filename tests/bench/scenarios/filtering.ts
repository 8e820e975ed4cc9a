import { BIN } from "../../support/paths.ts";
import { type Bench, LONG_PATIENCE_MS } from "../bench.ts";
import { ours } from "../subject.ts";

const ENTRIES = 1_000_000;
const BASELINE = "a filterspec";
/** None matches, so that only reading and filtering are timed. */
const FILTERS = {
  [BASELINE]: "NoSuchTag:V",
  "tag=: and level:": "--query 'tag=:NoSuchTag level:warn'",
  "tag:, in any case": "--query tag:nosuchtag",
  "--name": "--name nosuchprogram",
  "message:, in any case": "--query message:nosuchword",
  "a bare word": "--query nosuchword",
  "--grep, a word": "--grep nosuchword",
  "--grep, an expression": "--grep 'nosuch.*word'",
};

/** The CPU time of a whole dlogutil, as its shell counts it. */
export async function filtering(bench: Bench) {
  await using subject = await ours("native", { main_size: "32M" });
  await bench.send(subject, { count: ENTRIES });
  const measure = (filter: string) => async () => {
    const script = `TIMEFORMAT='%U %S'; time ${BIN}/dlogutil -d ${filter}`;
    const { code, stderr } = await subject.log.spawn("/bin/bash", ["-c", script], { input: "" })
      .finished(LONG_PATIENCE_MS);
    if (code !== 0) throw new Error(stderr);
    const [userS, systemS] = stderr.trim().split(/\s/).slice(-2).map(Number);
    return { value: (userS + systemS) * 1e9 / ENTRIES };
  };
  bench.report.add(
    { title: "Filtering a million stored entries: CPU per entry", unit: "ns", baseline: BASELINE },
    await bench.inTurn(
      Object.fromEntries(Object.entries(FILTERS).map(([name, filter]) => [name, measure(filter)])),
    ),
  );
}
