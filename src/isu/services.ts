// What the running system does with a package.
import { DlogError } from "../model/errors.ts";
import type { IsuConfig } from "./config.ts";
import { exists } from "./files.ts";
import { mountPoint } from "./layout.ts";
import { runProgram } from "./programs.ts";
import { fallbackName, mountUnitName, soleService } from "./units.ts";

export function isSystemdRunning(): boolean {
  return exists("/run/systemd/system");
}

function systemctl(...args: string[]): string {
  return runProgram("systemctl", args).trim();
}

function stateOf(unit: string): string {
  return systemctl("show", "--property=ActiveState", "--value", unit);
}

function isUp(unit: string): boolean {
  return !["inactive", "failed"].includes(stateOf(unit));
}

export function describeService(service: string): string {
  const fallback = fallbackName(service);
  return stateOf(service) + (isUp(fallback) ? `; fell back to ${fallback}` : "");
}

export function describeImage(packageName: string): string {
  const mount = Deno.readTextFileSync("/proc/self/mountinfo").split("\n").map((line) => line.split(" "))
    .findLast((fields) => fields[4] === mountPoint(packageName));
  if (mount === undefined) return "not mounted";
  const backingFile = `/sys/dev/block/${mount[2]}/loop/backing_file`;
  const isReplaced = exists(backingFile) && Deno.readTextFileSync(backingFile).endsWith(" (deleted)\n");
  return isReplaced ? "an earlier one is still mounted" : `mounted at ${mountPoint(packageName)}`;
}

/** Clears the way for a start. Returns false for a service that no longer exists, having stopped it. */
function prepareToStart(service: string): boolean {
  if (isUp(fallbackName(service))) systemctl("stop", fallbackName(service));
  if (systemctl("show", "--property=LoadState", "--value", service) !== "loaded") {
    if (isUp(service)) systemctl("stop", service);
    return false;
  }
  // Earlier starts must not count against this one's limit.
  if (stateOf(service) !== "inactive") systemctl("reset-failed", service);
  return true;
}

/**
 * Runs the generator again and restarts `services`: from `selected`, or as the system has them without one. Returns
 * those that it restarted.
 */
export function restart(
  name: string,
  services: readonly string[],
  selected: IsuConfig | undefined,
): string[] {
  const mount = mountUnitName(name);
  systemctl("daemon-reload");
  if (selected !== undefined && !exists(`/run/systemd/generator/${mount}`)) {
    throw new DlogError("failed", "no generator has activated the package; install dlog-isu-host");
  }
  const present = services.filter(prepareToStart);
  // A mount's restart restarts all that requires it, and a second restart would kill that as it starts.
  const remounts = selected !== undefined && soleService(selected) === undefined && isUp(mount);
  if (remounts) systemctl("restart", mount);
  for (const service of present) {
    try {
      systemctl(remounts && selected.services.system.includes(service) ? "start" : "restart", service);
    } catch {
      throw new DlogError(
        "failed",
        `${service} did not start; see 'dlog_isu status' and 'journalctl -u ${service}'`,
      );
    }
  }
  if (selected === undefined && isUp(mount)) systemctl("stop", mount);
  return present;
}
