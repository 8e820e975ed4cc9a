import { Ring } from "../../../src/store/ring.ts";
import { BIN } from "../../support/paths.ts";
import type { Bench } from "../bench.ts";
import { Playback } from "../playback/mod.ts";
import { C_DAEMON, cDaemon, countLines, OURS, ours, type Subject, throughLibdlog } from "../subject.ts";

const NAMELESS = "ours, without names";

/** What each daemon's own dlogutil prints from a 1 MiB buffer that has wrapped. */
export async function history(bench: Bench) {
  const { peerDir } = bench.options;
  const playback = await Playback.prepare(bench);
  type Send = (subject: Subject, count: number) => Promise<{ bytes: number }>;
  const play: Send = (subject, count) => playback.play(subject, count);
  const flood: Send = (subject, count) => bench.send(subject, { count });
  let run = 0;
  const kept = (start: () => Promise<Subject>, binDir: string, send: Send, count: number) => async () => {
    await using subject = await start();
    // A different count each time catches the ring at different points between two evictions.
    const sent = count + 397 * run++;
    const { bytes } = await send(subject, sent);
    const value = await countLines(
      `DLOG_CONFIG_PATH=${subject.log.configPath} ${binDir}/dlogutil -d -b main -v brief '*:V'`,
    );
    if (value >= sent) throw new Error(`${sent} entries of this corpus do not fill the buffer`);
    return { value, sent, stored: await subject.stored(bytes / sent) };
  };
  const measure = { unit: "entries", baseline: C_DAEMON };
  bench.report.add(
    { ...measure, title: "History in 1 MiB, with the corpus's own senders and spacing", target: "≥ 5" },
    await bench.inTurn({
      [OURS]: kept(() => playback.startOurs(), BIN, play, 64_000),
      [C_DAEMON]: peerDir === undefined
        ? undefined
        : kept(async () => throughLibdlog(await cDaemon(peerDir), peerDir), peerDir, play, 64_000),
    }),
  );

  // The same entries in a ring that does not wrap, since an eviction takes more than the names do.
  const size = (hasNames: boolean) => async () => {
    await using subject = await playback.startOurs();
    const sent = 20_000;
    await playback.play(subject, sent, hasNames);
    const stored = await subject.stored(0);
    const ring = Ring.adopt(Deno.readFileSync(`${subject.log.runtimeDir}/main.ring`).buffer);
    return { value: ring.usedBytes / (ring.nextSequence - ring.firstSequence), sent, stored };
  };
  bench.report.add(
    { title: "Room for each of those entries", unit: "bytes", baseline: NAMELESS, target: "≤ 1.03" },
    await bench.inTurn({ "ours, with programs' names": size(true), [NAMELESS]: size(false) }),
  );

  bench.report.add(
    { ...measure, title: "Entries kept in 1 MiB from one flooding sender" },
    await bench.inTurn({
      [OURS]: kept(() => ours("native"), BIN, flood, 200_000),
      [C_DAEMON]: peerDir === undefined ? undefined : kept(() => cDaemon(peerDir), peerDir, flood, 200_000),
    }),
  );
}
