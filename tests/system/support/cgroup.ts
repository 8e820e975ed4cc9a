// With --keep-unit, two containers started from one control group would manage each other's processes.
import { exists } from "../../support/paths.ts";

function ownGroup(controller: string) {
  return new RegExp(`^\\d+:${controller}:(.*)`, "m").exec(Deno.readTextFileSync("/proc/self/cgroup"))?.[1];
}

/** Makes a group below this process's, in each hierarchy that systemd tracks processes in. */
export function createCgroups(name: string) {
  const hierarchies = exists("/sys/fs/cgroup/cgroup.procs")
    ? [["", ""]]
    : [["/unified", ""], ["/systemd", "name=systemd"]];
  return hierarchies.filter(([mount]) => exists(`/sys/fs/cgroup${mount}`)).map(([mount, controller]) => {
    const path = `/sys/fs/cgroup${mount}${ownGroup(controller!)}/${name}`;
    Deno.mkdirSync(path);
    return path;
  });
}

export function removeCgroup(path: string) {
  for (const { name, isDirectory } of [...Deno.readDirSync(path)]) {
    if (isDirectory) removeCgroup(`${path}/${name}`);
  }
  Deno.removeSync(path);
}
