import { BIN } from "../../support/paths.ts";
import type { Bench, Load } from "../bench.ts";
import { C_DAEMON, cDaemon, countLines, OURS, ours, type Subject } from "../subject.ts";

/** What each daemon's own dlogutil prints from a 1 MiB buffer that has wrapped. */
export async function history(bench: Bench) {
  const { peerDir } = bench.options;
  let run = 0;
  const kept = (start: () => Promise<Subject>, binDir: string, load: Load) => async () => {
    await using subject = await start();
    // A different count each time catches the ring at different points between two evictions.
    const sent = load.count + 397 * run++;
    const { bytes } = await bench.send(subject, { ...load, count: sent });
    const value = await countLines(
      `DLOG_CONFIG_PATH=${subject.log.configPath} ${binDir}/dlogutil -d -b main -v brief '*:V'`,
    );
    return { value, sent, stored: await subject.stored(bytes / sent) };
  };
  const flood = { count: 200_000 };
  const results = await bench.inTurn({
    [OURS]: kept(() => ours("native"), BIN, flood),
    "ours, Tizen 3's protocol": kept(() => ours("tizen3"), BIN, flood),
    "ours, filled at 7,000/s": kept(() => ours("native"), BIN, { count: 75_000, rate: 7000 }),
    [C_DAEMON]: peerDir === undefined ? undefined : kept(() => cDaemon(peerDir), peerDir, flood),
  });
  bench.report.add(
    { title: "History in 1 MiB", unit: "entries", baseline: C_DAEMON, target: "≥ 5" },
    results,
  );
}
