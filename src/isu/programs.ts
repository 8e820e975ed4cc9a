// The other programs that ISU relies on.
import { DlogError } from "../model/errors.ts";
import { environmentVariable } from "../sys/process.ts";
import { exists } from "./files.ts";

const PACKAGE_OF = {
  mksquashfs: "squashfs-tools",
  systemctl: "systemd",
  bwrap: "bubblewrap",
  setpriv: "util-linux",
} as const;

type Program = keyof typeof PACKAGE_OF;

export function findProgram(program: Program): string {
  const folders = (environmentVariable("PATH") ?? "/usr/sbin:/usr/bin:/sbin:/bin").split(":");
  const path = folders.filter((folder) => folder.startsWith("/")).map((folder) => `${folder}/${program}`)
    .find(exists);
  if (path === undefined) {
    throw new DlogError("failed", `${program} is not on PATH; install ${PACKAGE_OF[program]}`);
  }
  return path;
}

/** Returns the program's output, or throws with the first line of its complaint. */
export function runProgram(program: Program, args: string[]): string {
  const { success, stdout, stderr } = new Deno.Command(findProgram(program), { args }).outputSync();
  const decoder = new TextDecoder();
  if (success) return decoder.decode(stdout);
  throw new DlogError("failed", `${program} failed: ${decoder.decode(stderr).trim().split("\n")[0]}`);
}
