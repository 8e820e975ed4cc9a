// The two ways in which the soak runs its daemon.
import { dirname } from "node:path";
import { which } from "../support/paths.ts";
import type { TestLog } from "../support/test_log.ts";
import { until } from "../support/until.ts";

export interface Daemon {
  readonly pid: number;
  /** Where a folder for its files can be made. */
  readonly filesDir: string;
  readonly hasSocketUnits: boolean;
  start(): Promise<unknown>;
  /** `meanwhile` is called once the old process has been ended. systemd does not wait for it. */
  restart(signal: "SIGKILL" | "SIGTERM", meanwhile: () => Promise<unknown>): Promise<unknown>;
  /** What the running process has written to stderr. */
  warnings(): Promise<string>;
  stop(): Promise<unknown>;
}

export function childDaemon(log: TestLog): Daemon {
  return {
    get pid() {
      return log.daemon.pid;
    },
    filesDir: log.dir,
    hasSocketUnits: false,
    start: () => log.startDaemon(),
    async restart(signal, meanwhile) {
      const { code, stderr } = await log.daemon.stop(signal);
      if (signal === "SIGTERM" && code !== 0) throw new Error(`the daemon exited with ${code}: ${stderr}`);
      await meanwhile();
      await log.startDaemon();
    },
    warnings: () => Promise.resolve(log.daemon.stderr),
    stop: () => Promise.resolve(),
  };
}

/** Only in_container.ts makes this file, so that no host's own service is ever taken for the soak's. */
export const CONTAINER_MARK = "/run/dlog-soak-container";
const UNIT = "dlog_logger.service";
const UNITS = [UNIT, "dlog_logger.socket", "dlog_control.socket"];

/** The installed service, with the log's config as a drop-in. */
export function installedDaemon(log: TestLog): Daemon {
  Deno.statSync(CONTAINER_MARK);
  const shell = async (command: string) => (await log.ok(which("sh")!, ["-ec", command])).stdout;
  const property = async (name: string) => (await shell(`systemctl show --value -p ${name} ${UNIT}`)).trim();
  const dropIn = "/etc/dlog.conf.d/90-soak.conf";
  let pid = 0;
  const untilNew = async () => {
    pid = await until("a new daemon", async () => {
      const next = Number(await property("MainPID"));
      return next !== 0 && next !== pid && await property("ActiveState") === "active" && next;
    });
  };
  return {
    get pid() {
      return pid;
    },
    filesDir: "/var/log/dlog",
    hasSocketUnits: true,
    async start() {
      log.configure({
        runtime_dir: "/run/dlog",
        syslog_socket: "/run/dlog/dev-log",
        logd_socket_dir: "/run/dlog/socket",
        boots_path: undefined,
        critical_path: undefined,
      });
      await shell(`systemctl stop ${UNITS.join(" ")}; rm -rf /run/dlog/*
        mkdir -p ${dirname(dropIn)}; ln -sf ${log.configPath} ${dropIn}; systemctl start ${UNITS.join(" ")}`);
      await untilNew();
    },
    async restart(signal, meanwhile) {
      if (signal === "SIGKILL") Deno.kill(pid, signal);
      else await shell(`systemctl restart ${UNIT}`);
      await meanwhile();
      await untilNew();
    },
    warnings: () => shell(`journalctl -o cat _PID=${pid}`),
    stop: () => shell(`systemctl stop ${UNITS.join(" ")}`),
  };
}
