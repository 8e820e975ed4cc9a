import { BIN } from "../../support/paths.ts";
import type { Bench } from "../bench.ts";
import { ours, oursWithFile } from "../subject.ts";
import { timeDump } from "./reading.ts";

const count = 1_500_000;
const target = "≤ 1.3";

export async function scaling(bench: Bench) {
  const { report } = bench;
  const buffers = await bench.compare({
    "1 MiB": () => ours("native"),
    "10 MiB": () => ours("native", { main_size: "10M" }),
  }, () => ({ count }));
  report.add(
    { title: "Daemon CPU per entry, by buffer size", unit: "ns", baseline: "1 MiB", target },
    buffers.cpu,
  );

  const writers = await bench.compare(
    { "200": () => ours("native"), "2000": () => ours("native") },
    (name) => ({ count, pipes: Number(name) }),
  );
  report.add({
    title: "Daemon CPU per entry, by connections written in turn",
    unit: "ns",
    baseline: "200",
    target,
  }, writers.cpu);

  const files = await bench.compare({
    "8 MiB": () => oursWithFile("native", 8192),
    "80 MiB": () => oursWithFile("native", 81920),
  }, () => ({ count }));
  report.add({
    title: "Daemon CPU per entry, by size of rotated file",
    unit: "ns",
    baseline: "8 MiB",
    target,
  }, files.cpu);

  await using subject = await ours("native", { main_size: "32M" });
  const { log } = subject;
  await bench.send(subject, { count: 1_000_000 });
  const reread = async (lines: number) => {
    await log.ok("dlogutil", [
      "-d",
      "--max-count",
      String(lines),
      "-v",
      "threadtime",
      "-f",
      `saved${lines}`,
      "*:V",
    ]);
    return async () => {
      const sample = await timeDump(log, `${BIN}/dlogutil --dumpfile saved${lines} '*:V'`, lines);
      return { ...sample, value: 1e9 / sample.value };
    };
  };
  const saved = await bench.inTurn({
    "100,000 lines": await reread(100_000),
    "1,000,000 lines": await reread(1_000_000),
  });
  report.add({
    title: "Time per entry of --dumpfile, by file size",
    unit: "ns",
    baseline: "100,000 lines",
    target,
  }, saved);
}
