import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url)).replace(/\/$/, "");
export const BIN = `${ROOT}/dist/bin`;

/** Material that is not the project's own, in a folder beside it. Tests that use it are skipped without it. */
export const SHARED = `${ROOT}/../shared`;
export const CORPUS = `${SHARED}/corpus/android_emulator.log`;

export function exists(path: string) {
  try {
    Deno.statSync(path);
    return true;
  } catch {
    return false;
  }
}

/** A program's path, or undefined. */
export function which(program: string) {
  const folders = [...(Deno.env.get("PATH") ?? "").split(":"), "/usr/sbin", "/sbin"];
  return folders.map((folder) => `${folder}/${program}`).find(exists);
}

/** Points the project's and Deno's paths in a text at a copy in `dir`, since other users may not reach the originals. */
export function forAnyUser(text: string, dir: string) {
  const copy = `${dir}/project`;
  const changed = text.replaceAll(Deno.execPath(), `${ROOT}/dist/lib/dlog/deno`).replaceAll(
    `${ROOT}/`,
    `${copy}/`,
  );
  if (changed === text || exists(copy)) return changed;
  const script = 'mkdir "$0"; cp -R --parents dist/bin dist/lib src isu deno.json "$0"; chmod -R a+rX "$0"';
  const { success } = new Deno.Command("/bin/sh", { args: ["-ec", script, copy], cwd: ROOT }).outputSync();
  if (!success) throw new Error(`cannot copy the project to ${copy}`);
  return changed;
}
