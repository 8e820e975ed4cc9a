import { monotonicMs } from "../../../src/sys/clock.ts";
import { BIN } from "../../support/paths.ts";
import type { TestLog } from "../../support/test_log.ts";
import { type Bench, LONG_PATIENCE_MS } from "../bench.ts";
import { percentile } from "../report.ts";
import { C_DAEMON, cDaemon, OURS, ours, type Subject } from "../subject.ts";
import { journalctl, syslogPeer } from "../syslog_peers.ts";

const MILLION = 1_000_000;

/** Times a whole process that prints into a pipe. Lines that it did not print count as lost. */
export async function timeDump(log: TestLog, command: string, sent: number) {
  const startMs = monotonicMs();
  const { stdout } = await log.spawn("/bin/sh", ["-c", `${command} | wc -l`], { input: "" }).finished(
    LONG_PATIENCE_MS,
  );
  return { value: Number(stdout) / (monotonicMs() - startMs) * 1000, sent, stored: Number(stdout) };
}

export async function reading(bench: Bench) {
  const { peerDir } = bench.options;
  await using filled = new AsyncDisposableStack();
  const dumper = async (start: (() => Promise<Subject>) | undefined, command: (log: TestLog) => string) => {
    if (start === undefined) return undefined;
    const subject = filled.use(await start());
    await bench.send(subject, { count: MILLION });
    return () => timeDump(subject.log, command(subject.log), MILLION);
  };
  const results = await bench.inTurn({
    [OURS]: await dumper(
      () => ours("native", { main_size: "32M" }),
      () => `${BIN}/dlogutil -d -v threadtime '*:V'`,
    ),
    [C_DAEMON]: await dumper(
      peerDir === undefined ? undefined : () => cDaemon(peerDir, 128 << 20),
      () => `${peerDir}/dlogutil -d -v threadtime '*:V'`,
    ),
    journalctl: await dumper(syslogPeer("journald", bench.report), journalctl),
  });
  bench.report.add({
    title: "Printing a million stored entries",
    unit: "/s",
    baseline: "journalctl",
    target: "≥ 1,000,000/s",
  }, results);
}

/** From the time that libdlog stamps on an entry until its line has been read from a follower's stdout. */
export async function latency(bench: Bench) {
  const sent = 5000;
  const follow = async () => {
    await using subject = await ours("native");
    await subject.log.ok("dlogsend", ["-t", "ready", "x"]);
    const follower = subject.log.spawn("dlogutil", ["-v", "json"], { holdStdout: true });
    const delaysMs: number[] = [];
    let writer;
    let rest = "";
    for await (const text of follower.child.stdout.pipeThrough(new TextDecoderStream())) {
      const nowMs = monotonicMs();
      const lines = (rest + text).split("\n");
      rest = lines.pop()!;
      if (writer) delaysMs.push(...lines.map((line) => nowMs - JSON.parse(line).sent_mono * 1000));
      writer ??= subject.log.program(
        `
        const [start, cell] = [performance.now(), new Int32Array(new SharedArrayBuffer(4))];
        for (let count = 0; count < ${sent}; count++) {
          Atomics.wait(cell, 0, 0, start + count - performance.now());
          dlog.print(4, "latency", "entry %d", count);
        }
        setTimeout(() => Deno.kill(${follower.pid}), 500);`,
        { permissions: ["-A"] },
      );
    }
    return delaysMs;
  };
  const runs = (await bench.inTurn({ follow })).follow;
  const at = (fraction: number) =>
    runs.map((delays) => ({ value: percentile(delays, fraction), sent, stored: delays.length }));
  bench.report.add({
    title: "From a call to a follower's output, at 1,000/s",
    unit: "ms",
    target: "p99 ≤ 25 ms",
  }, { "ours, p50": at(0.5), "ours, p99": at(0.99) });
}
