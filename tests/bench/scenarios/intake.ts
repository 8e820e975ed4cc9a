import type { Bench, Load } from "../bench.ts";
import { C_DAEMON, cDaemon, OURS, ours, oursWithFile, type Subject, throughLibdlog } from "../subject.ts";
import { syslogPeer } from "../syslog_peers.ts";

/** The same C writers, speaking Tizen 3's protocol to both daemons, and ours to ours. */
export async function intake(bench: Bench) {
  const { peerDir } = bench.options;
  const subjects = {
    [OURS]: () => ours("tizen3"),
    "ours, own protocol": () => ours("native"),
    [C_DAEMON]: peerDir === undefined ? undefined : () => cDaemon(peerDir),
  };
  const viaLibrary = peerDir === undefined ? undefined : {
    [OURS]: async () => throughLibdlog(await ours("tizen3"), peerDir),
    [C_DAEMON]: async () => throughLibdlog(await cDaemon(peerDir), peerDir),
  };
  const loads: [string, Load, number, Record<string, (() => Promise<Subject>) | undefined> | undefined][] = [
    ["one flooding writer", { count: 1_500_000 }, 0.25, subjects],
    ["one flooding through Tizen 3's libdlog", { count: 1_500_000 }, 0.25, viaLibrary],
    ["four flooding writers", { count: 1_500_000, writers: 4 }, 0.75, subjects],
    ["one writer at 7,000/s", { count: 42_000, rate: 7000 }, 0.5, subjects],
  ];
  for (const [name, load, ratio, contenders] of loads) {
    if (contenders === undefined) continue;
    const { cpu, rate } = await bench.compare(contenders, () => load);
    bench.report.add({
      title: `Daemon CPU per entry, ${name}`,
      unit: "ns",
      baseline: C_DAEMON,
      target: `≤ ${ratio}`,
    }, cpu);
    if (!load.rate) {
      bench.report.add({
        title: `Entries per second, ${name}`,
        unit: "/s",
        baseline: C_DAEMON,
        target: "≥ 1.2",
      }, rate);
    }
  }
}

export async function syslog(bench: Bench) {
  const { report } = bench;
  const { cpu } = await bench.compare({
    "ours, syslog to memory": () => ours("syslog"),
    "ours, syslog to a file": () => oursWithFile("syslog"),
    "ours, pipe to a file": () => oursWithFile("native"),
    journald: syslogPeer("journald", report),
    rsyslog: syslogPeer("rsyslog", report),
    BusyBox: syslogPeer("BusyBox", report),
  }, (name) => ({ count: name === "journald" ? 60_000 : name.includes("pipe") ? 1_500_000 : 300_000 }));
  report.add({
    title: "CPU per entry of a flood",
    unit: "ns",
    baseline: "rsyslog",
    target: "below journald and rsyslog",
  }, cpu);
}
