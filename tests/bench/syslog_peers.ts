// Debian's loggers, each on a private socket. Two have fixed paths, so they get a mount namespace of their own.
import { needsFile, needsProgram, needsRoot } from "../support/needs.ts";
import { which } from "../support/paths.ts";
import { TestLog } from "../support/test_log.ts";
import type { Report } from "./report.ts";
import { countLines, subjectOf } from "./subject.ts";

const JOURNALD = "/lib/systemd/systemd-journald";

function inNamespace(script: string) {
  return [which("unshare")!, "--mount", "--net", "/bin/sh", "-ec", script];
}

export function journalctl(log: TestLog) {
  return `journalctl -D ${log.dir}/run/log/journal --quiet --no-pager _TRANSPORT=syslog`;
}

async function journald() {
  const log = new TestLog();
  const conf =
    "[Journal]\nStorage=volatile\nRateLimitIntervalSec=0\nRateLimitBurst=0\nReadKMsg=no\nAudit=\nForwardToSyslog=no\nForwardToWall=no\nRuntimeMaxUse=4G\nRuntimeKeepFree=0\n";
  for (const folder of ["run", "etc/systemd"]) Deno.mkdirSync(`${log.dir}/${folder}`, { recursive: true });
  Deno.writeTextFileSync(`${log.dir}/etc/systemd/journald.conf`, conf);
  Deno.writeTextFileSync(`${log.dir}/etc/machine-id`, `${crypto.randomUUID().replaceAll("-", "")}\n`);
  const script =
    `mount --bind ${log.dir}/run /run; mount -t tmpfs none /var/log; mount --bind /dev/null /dev/kmsg; mount --bind ${log.dir}/etc /etc; exec ${JOURNALD}`;
  const socket = `${log.dir}/run/systemd/journal/dev-log`;
  await log.startDaemon({ command: inNamespace(script), socket, env: { SYSTEMD_LOG_TARGET: "console" } });
  return subjectOf(
    log,
    "syslog",
    socket,
    () => countLines(`${journalctl(log)} -o cat --output-fields=_TRANSPORT`),
  );
}

async function rsyslog() {
  const log = new TestLog();
  const socket = `${log.dir}/dev-log`;
  Deno.writeTextFileSync(
    `${log.dir}/rsyslog.conf`,
    `
    global(workDirectory="${log.dir}" processInternalMessages="on" internalmsg.severity="emerg")
    module(load="imuxsock" SysSock.Use="off")
    input(type="imuxsock" Socket="${socket}" RateLimit.Interval="0" FlowControl="on")
    action(type="omfile" file="${log.dir}/kept" ioBufferSize="64k")`,
  );
  await log.startDaemon({
    command: [which("rsyslogd")!, "-n", "-iNONE", "-f", `${log.dir}/rsyslog.conf`],
    socket,
  });
  return subjectOf(log, "syslog", socket, () => countLines(`cat ${log.dir}/kept`));
}

async function busybox() {
  const log = new TestLog();
  Deno.mkdirSync(`${log.dir}/dev`);
  const socket = `${log.dir}/dev/log`;
  // The output is opened first, since the new /dev may hide its folder.
  const script = `cd ${log.dir}; mount --bind dev /dev; exec ${which("busybox")} syslogd -n -O kept`;
  await log.startDaemon({ command: inNamespace(script), socket });
  return subjectOf(log, "syslog", socket, () => countLines(`cat ${log.dir}/kept`));
}

const PEERS = {
  journald: { start: journald, needs: [needsRoot, needsFile(JOURNALD)] },
  rsyslog: { start: rsyslog, needs: [needsProgram("rsyslogd")] },
  BusyBox: { start: busybox, needs: [needsRoot, needsProgram("busybox")] },
};

/** How to start a peer, or nothing, with a word on why, where it cannot run. */
export function syslogPeer(name: keyof typeof PEERS, report: Report) {
  const missing = PEERS[name].needs.find((need) => need !== undefined);
  return missing === undefined ? PEERS[name].start : void report.skip(name, missing);
}
