// Packages under /opt/isu. A hidden name there is work in progress, which generators pass over.
import { DlogError } from "../model/errors.ts";
import { Errno } from "../sys/errno.ts";
import { exchange } from "../sys/exchange.ts";
import { close, Open, open } from "../sys/fd.ts";
import { FileType, linkStatus, lockFile, makeDirectories, rename } from "../sys/file_system.ts";
import { check } from "../sys/system_error.ts";
import {
  exists,
  isFolder,
  readBounded,
  removeTree,
  syncToDisk,
  visibleNames,
  writeDurably,
} from "./files.ts";
import {
  checkMemberCount,
  FOLDERS,
  INSTALL_DIR,
  isPackageName,
  maxMemberBytes,
  type Members,
  quoted,
  refusal,
} from "./layout.ts";
import type { IsuPackage } from "./verify.ts";

export function packageFolder(root: string, name: string): string {
  return `${root}${INSTALL_DIR}/${name}`;
}

export function installedNames(root: string): string[] {
  return visibleNames(root + INSTALL_DIR).filter((name) =>
    isPackageName(name) && isFolder(packageFolder(root, name))
  );
}

/** The files of an unpacked package, none of which is to be trusted yet. */
export function readFolder(folder: string): Members {
  const members = new Map<string, Uint8Array>();
  const add = (prefix: string): void => {
    for (const { name } of Deno.readDirSync(`${folder}/${prefix}`)) {
      const path = prefix + name;
      const status = linkStatus(`${folder}/${path}`);
      const type = typeof status === "number" ? undefined : status.type;
      checkMemberCount(members.size + 1);
      if (type === FileType.DIRECTORY && FOLDERS.includes(path)) add(`${path}/`);
      else if (type !== FileType.REGULAR) throw refusal(`${quoted(path)} is not a regular file`);
      else members.set(path, readBounded(`${folder}/${path}`, maxMemberBytes(path)));
    }
  };
  add("");
  return members;
}

/** Runs one change at a time, with a scratch path that is cleared before it, in case of a crash, and after. */
function change(root: string, action: (scratch: string) => void): void {
  const folder = root + INSTALL_DIR;
  const made = makeDirectories(folder, 0o755);
  const lock = made < 0 ? made : open(`${folder}/.lock`, Open.WRITE | Open.CREATE | Open.NO_FOLLOW, 0o600);
  if (lock === -Errno.EACCES) {
    throw new DlogError("permission-denied", `permission denied: cannot write to ${folder}; run as root`);
  }
  check(lockFile(check(lock, `write to ${folder}`), true), `lock ${folder}`);
  const scratch = `${folder}/.scratch`;
  try {
    removeTree(scratch);
    action(scratch);
    syncToDisk(folder);
  } finally {
    removeTree(scratch);
    close(lock);
  }
}

/** Puts a package in place in one step: a crash at any point leaves the old version or the new one, whole. */
export function install(root: string, { config, members }: IsuPackage): void {
  const target = packageFolder(root, config.name);
  change(root, (scratch) => {
    const folders = [scratch, ...FOLDERS.map((name) => `${scratch}/${name}`)];
    for (const folder of folders) check(makeDirectories(folder, 0o755), `create ${folder}`);
    for (const [path, bytes] of members) writeDurably(`${scratch}/${path}`, bytes);
    folders.forEach(syncToDisk);
    const result = exists(target) ? exchange(scratch, target) : rename(scratch, target);
    if (result === -Errno.EINVAL || result === -Errno.ENOSYS) {
      throw new DlogError("failed", `this file system cannot replace ${target} atomically; remove it first`);
    }
    check(result, `replace ${target}`);
  });
}

export function remove(root: string, name: string): void {
  const target = packageFolder(root, name);
  if (!installedNames(root).includes(name)) {
    throw new DlogError("failed", `no package ${quoted(name)} is installed; 'dlog_isu status' lists them`);
  }
  change(root, (scratch) => void check(rename(target, scratch), `remove ${target}`));
}
