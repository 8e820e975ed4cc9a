// The writing side of the dynamic rules, for dlogctl and the daemon.
import { changeOwner, fileStatus, makeDirectories, parentOf } from "../sys/file_system.ts";
import { effectiveUid } from "../sys/process.ts";
import { replaceFile } from "../sys/replace_file.ts";
import { check } from "../sys/system_error.ts";

/** Every program must be able to read the rules, and only their owner to change them. */
const FOLDER_MODE = 0o755;
const FILE_MODE = 0o644;

/** A folder that root makes goes to the owner of the one above, so that a daemon of that user's can write there too. */
export function makeRulesFolder(folder: string): void {
  if (typeof fileStatus(folder) !== "number") return;
  check(makeDirectories(folder, FOLDER_MODE), `create ${folder}`);
  const parent = fileStatus(parentOf(folder));
  if (effectiveUid() === 0 && typeof parent !== "number") changeOwner(folder, parent.uid, -1);
}

/** Each file has one writer at a time. */
export function writeRulesFile(path: string, bytes: Uint8Array): void {
  check(replaceFile(path, bytes, { mode: FILE_MODE }), `write ${path}`);
}
