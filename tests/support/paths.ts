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
