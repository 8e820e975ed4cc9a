// The writing side of the dynamic rules, for dlogctl and the daemon.
import { close, Open, open } from "../sys/fd.ts";
import { changeOwner, fileStatus, makeDirectories, parentOf, rename, unlink } from "../sys/file_system.ts";
import { writeAll } from "../sys/poll.ts";
import { effectiveUid, setUmask } from "../sys/process.ts";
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

/** Readers see the old content or the new, never a part. Each file has one writer at a time. */
export function replaceFile(path: string, bytes: Uint8Array): void {
  const draft = `${path}.new`;
  unlink(draft);
  const mask = setUmask(0);
  const fd = open(draft, Open.WRITE | Open.CREATE | Open.EXCLUSIVE, FILE_MODE);
  setUmask(mask);
  const result = fd < 0 ? fd : writeAll(fd, bytes) || rename(draft, path);
  close(fd);
  if (result < 0) unlink(draft);
  check(result, `write ${path}`);
}
