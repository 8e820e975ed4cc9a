// What the running system does with a package.
import { DlogError } from "../log/errors.ts";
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

/** Runs the generator again and restarts `services`: from `selected`, or as the system has them without one. */
export function restart(name: string, services: readonly string[], selected: IsuConfig | undefined): void {
  const mount = mountUnitName(name);
  systemctl("daemon-reload");
  if (selected !== undefined && !exists(`/run/systemd/generator/${mount}`)) {
    throw new DlogError("failed", "no generator has activated the package; install dlog-isu-host");
  }
  if (selected !== undefined && soleService(selected) === undefined) systemctl("restart", mount);
  for (const service of services) {
    if (isUp(fallbackName(service))) systemctl("stop", fallbackName(service));
    if (systemctl("show", "--property=LoadState", "--value", service) !== "loaded") {
      if (isUp(service)) systemctl("stop", service);
      continue;
    }
    // Earlier starts must not count against this one's limit.
    if (stateOf(service) !== "inactive") systemctl("reset-failed", service);
    systemctl("restart", service);
  }
  if (selected === undefined && isUp(mount)) systemctl("stop", mount);
}
