import { ask } from "../../src/backends/pipe/control.ts";
import { loadConfig } from "../../src/config/config.ts";
import type { BufferName } from "../../src/model/buffer.ts";
import { NEXT_POSITION, Request } from "../../src/protocol/native/messages.ts";
import { close } from "../../src/sys/fd.ts";
import { ROOT } from "../support/paths.ts";
import { run } from "../support/process.ts";
import { type Settings, TestLog } from "../support/test_log.ts";

/** A running daemon to send load to. */
export interface Subject extends AsyncDisposable {
  log: TestLog;
  pid: number;
  protocol: "native" | "tizen3" | "syslog" | "libdlog";
  target: string;
  env: Record<string, string>;
  /** How many entries it has taken in, evicted ones included. */
  stored(bytesPerEntry: number): Promise<number>;
}

export const OURS = "ours";
export const C_DAEMON = "Tizen 3";

export function subjectOf(
  log: TestLog,
  protocol: Subject["protocol"],
  target: string,
  stored: Subject["stored"],
): Subject {
  return {
    log,
    pid: log.daemon.pid,
    protocol,
    target,
    env: log.env,
    stored,
    [Symbol.asyncDispose]: () => log[Symbol.asyncDispose](),
  };
}

export async function countLines(command: string) {
  return Number((await run("/bin/sh", ["-c", `${command} | wc -l`])).stdout);
}

function nextSequence(log: TestLog, buffer: BufferName) {
  const { socket, numbers } = ask(loadConfig(log.configPath), buffer, Request.READ, [0, NEXT_POSITION]);
  close(socket);
  return Promise.resolve(numbers[2]);
}

export async function ours(
  protocol: "native" | "tizen3" | "syslog",
  settings: Settings = {},
  log = new TestLog(),
  program = "dlog_logger",
) {
  const isSyslog = protocol === "syslog";
  log.configure({ syslog_force: Number(isSyslog), ...settings });
  await log.startDaemon({ command: [program] });
  return subjectOf(
    log,
    protocol,
    isSyslog ? `${log.dir}/dev-log` : `${log.runtimeDir}/main.wr`,
    () => nextSequence(log, isSyslog ? "syslog" : "main"),
  );
}

/** A log with the shipped persistent files, but for the kernel's, which no test may read. Tizen 3 numbers its keys. */
export function withShippedFiles() {
  const log = new TestLog();
  const shipped = Deno.readTextFileSync(`${ROOT}/packaging/config/20-persistent-logs.conf`);
  log.configure({ keep_boots: /^keep_boots=(.*)$/m.exec(shipped)?.[1], boots_path: `${log.dir}/boots` });
  const commands = [...shipped.matchAll(/^dlog_logger_conf_\w+=(.*)$/gm)].map(([, command]) => command)
    .filter((command) => !command.includes("kmsg"));
  commands.forEach((command, index) =>
    log.configure({ [`dlog_logger_conf_${index}`]: command.replace("/var/log/dlog", log.dir) })
  );
  return log;
}

/** Ours, keeping a threadtime file. Only what reaches the file counts as stored. */
export async function oursWithFile(protocol: "native" | "syslog", rotateKb = 1_000_000) {
  const log = new TestLog({ syslog_force: Number(protocol === "syslog"), epoll_time_ms: 100 });
  const buffer = protocol === "syslog" ? "syslog" : "main";
  log.configure({
    dlog_logger_conf_0: `dlogutil -b ${buffer} -v threadtime -r ${rotateKb} -n 200 -f ${log.dir}/kept *:V`,
  });
  await log.startDaemon();
  const target = protocol === "syslog" ? `${log.dir}/dev-log` : `${log.runtimeDir}/main.wr`;
  return subjectOf(log, protocol, target, () => countLines(`cat ${log.dir}/kept* | grep -av ' W/DLOG '`));
}

/** The keys that Tizen 3's programs cannot do without. Ours reads the same file. */
export function tizen3Settings(runtimeDir: string, sizeBytes = 1 << 20): Settings {
  const keys = ["main", "radio", "system", "apps"].flatMap((buffer) => [
    [`${buffer}_size`, sizeBytes],
    ...[["write", "wr"], ["ctl", "ctl"]].flatMap(([kind, ending]) => [
      [`${buffer}_${kind}_sock`, `${runtimeDir}/${buffer}.${ending}`],
      [`${buffer}_${kind}_sock_rights`, "0222"],
    ]),
  ]);
  return { ...Object.fromEntries(keys), plog: 1, limiter: 0, util_sorting_time_window: 1 };
}

/** The same daemon, written to through Tizen 3's library. */
export function throughLibdlog(subject: Subject, peerDir: string): Subject {
  subject.log.configure(tizen3Settings(subject.log.runtimeDir));
  return { ...subject, protocol: "libdlog", target: `${peerDir}/libdlog.so` };
}

/** The same daemon, written to through our C library. */
export function throughOurLibrary(subject: Subject): Subject {
  return { ...subject, protocol: "libdlog", target: `${ROOT}/dist/lib/libdlog.so.0` };
}

/** Tizen 3's daemon. It keeps no count, so what it stored is worked out from the bytes that it read. */
export async function cDaemon(peerDir: string, sizeBytes?: number, log = new TestLog()) {
  log.configure(tizen3Settings(log.runtimeDir, sizeBytes));
  Deno.mkdirSync(log.runtimeDir);
  // Its best settings: readers are served late while it is busy, and within 10 ms once it is not.
  const { pid } = await log.startDaemon({ command: [`${peerDir}/dlog_logger`, "-b", "65535", "-t", "10"] });
  let [entries, lastBytes] = [0, bytesRead(pid)];
  return subjectOf(log, "tizen3", `${log.runtimeDir}/main.wr`, (bytesPerEntry) => {
    entries += Math.round((bytesRead(pid) - lastBytes) / bytesPerEntry);
    lastBytes = bytesRead(pid);
    return Promise.resolve(entries);
  });
}

function bytesRead(pid: number) {
  return Number(/rchar: (\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/io`))![1]);
}
