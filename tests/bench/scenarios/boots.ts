import { BIN } from "../../support/paths.ts";
import { cpuNs, wakeups } from "../../support/proc.ts";
import { type Bench, mapValues } from "../bench.ts";
import { countLines, ours, oursWithFile, type Subject } from "../subject.ts";

const PAGE_BYTES = 4096;
const LOAD = { count: 4000, rate: 200 };
const TEXT = "a threadtime file, never synced";

/** Each write to a boot's file is a sync, so each growth that is seen costs every page that it touches. */
function watchPages(folder: string) {
  const sizes = new Map<string, number>();
  let pages = 0;
  const look = () => {
    for (const { name } of Deno.readDirSync(folder)) {
      const [before = 0, { size }] = [sizes.get(name), Deno.statSync(`${folder}/${name}`)];
      if (size > before) pages += Math.ceil(size / PAGE_BYTES) - Math.floor(before / PAGE_BYTES);
      sizes.set(name, size);
    }
  };
  Deno.mkdirSync(folder, { recursive: true });
  const timer = setInterval(look, 10);
  return () => {
    clearInterval(timer);
    look();
    return {
      writtenBytes: pages * PAGE_BYTES,
      heldBytes: [...sizes.values()].reduce((sum, size) => sum + size, 0),
    };
  };
}

async function sendAndStop(bench: Bench, subject: Subject) {
  const [cpuBefore, wakeupsBefore] = [cpuNs(subject.pid), wakeups(subject.pid)];
  const { elapsedNs } = await bench.send(subject, LOAD);
  const cpu = (cpuNs(subject.pid) - cpuBefore) / LOAD.count;
  const wakeupRate = (wakeups(subject.pid) - wakeupsBefore) / elapsedNs * 1e9;
  await subject.log.daemon.stop();
  return { cpu, wakeupRate };
}

/** What keeping every entry costs in flash at an ordinary device's rate, errors and their syncs included. */
export async function boots(bench: Bench) {
  const results = await bench.inTurn({
    keep_boots: async () => {
      await using subject = await ours("native", { keep_boots: 1 });
      const folder = `${subject.log.dir}/boots`;
      const finish = watchPages(folder);
      const cost = await sendAndStop(bench, subject);
      return {
        ...cost,
        ...finish(),
        stored: await countLines(`${BIN}/dlogutil --dumpfile ${folder} -v json '*:V'`),
      };
    },
    [TEXT]: async () => {
      await using subject = await oursWithFile("native");
      const cost = await sendAndStop(bench, subject);
      const { size } = Deno.statSync(`${subject.log.dir}/kept`);
      return { ...cost, writtenBytes: size, heldBytes: size, stored: await subject.stored(0) };
    },
  });
  const rows = [
    ["Bytes written to disk for 4,000 entries at 200/s", "bytes", "≤ 0.5", "writtenBytes"],
    ["Bytes that they take there", "bytes", "several times fewer", "heldBytes"],
    ["Daemon CPU per entry meanwhile", "ns", "≤ 1", "cpu"],
    ["Wake-ups of its threads", "/s", "≤ 1", "wakeupRate"],
  ] as const;
  for (const [title, unit, target, field] of rows) {
    bench.report.add(
      { title, unit, baseline: TEXT, target },
      mapValues(
        results,
        (runs) => runs.map((run) => ({ value: run[field], sent: LOAD.count, stored: run.stored })),
      ),
    );
  }
}
