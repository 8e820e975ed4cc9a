import type { Config } from "../../config/config.ts";
import { findRuntimeDir } from "../../config/runtime_dir.ts";
import { DlogError } from "../../model/errors.ts";
import {
  type BootFileName,
  bootFileVersion,
  compareBootFiles,
  parseBootFileName,
} from "../../protocol/native/boot_file.ts";
import { Errno } from "../../sys/errno.ts";
import { close, Open, open, read } from "../../sys/fd.ts";
import { fileStatus, FileType, listDirectory, readSmallFile } from "../../sys/file_system.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { type BootFile, SavedBoot } from "./saved_boot.ts";

/** A boot is read into memory. This is twice the most that `boots_size` allows. */
const MAX_BOOT_BYTES = 512 * 1024 * 1024;
/** Room for what the daemon adds to a file between a look at its size and the read. */
const GROWTH_BYTES = 8 * 1024 * 1024;

/** The files of one boot, in the order of writing. */
export interface BootPaths {
  id: string;
  paths: string[];
}

/** Where the daemon files boots. Without `keep_boots`, only what outlived its boot in memory is filed, beside the rings. */
export function bootsFolder(config: Config, runtimeDir: string): string {
  return config.get("keep_boots") > 0 ? config.get("boots_path") : `${runtimeDir}/boots`;
}

/** Where readers look. What was filed can still be read after `keep_boots` has been turned off. */
export function findBootsFolder(config: Config): string {
  const folder = bootsFolder(config, findRuntimeDir(config));
  return fileStatus(folder) === -Errno.ENOENT ? config.get("boots_path") : folder;
}

export function readError(errno: number, path: string): DlogError {
  return errno === -Errno.EACCES
    ? new DlogError(
      "permission-denied",
      `permission denied for ${path}; run as root or join the file's group`,
    )
    : new DlogError("failed", `cannot read ${path}: ${describeErrno(errno)}`);
}

/** The boots in a folder, oldest first. */
export function bootsIn(folder: string): BootPaths[] {
  const names = listDirectory(folder);
  if (names === -Errno.ENOENT) return [];
  if (typeof names === "number") throw readError(names, folder);
  const files = names.flatMap((name): (BootFileName & { path: string })[] => {
    const parsed = parseBootFileName(name);
    return parsed === undefined ? [] : [{ ...parsed, path: `${folder}/${name}` }];
  });
  return [...Map.groupBy(files.sort(compareBootFiles), ({ bootId }) => bootId)]
    .map(([id, group]) => ({ id, paths: group.map(({ path }) => path) }));
}

/** Whether a path is a folder of boots, or one file of a boot under any name. Nothing for any other log. */
export function bootsAt(path: string): "folder" | "file" | undefined {
  const status = path === "-" ? 0 : fileStatus(path);
  if (typeof status === "number") return undefined;
  if (status.type === FileType.DIRECTORY) return bootsIn(path).length > 0 ? "folder" : undefined;
  if (status.type !== FileType.REGULAR) return undefined;
  const head = new Uint8Array(8);
  const fd = open(path, Open.READ);
  const length = fd < 0 ? 0 : read(fd, head);
  close(fd);
  // Text may begin with the same letters, but not with a byte this low after them.
  const isBootFile = (bootFileVersion(head.subarray(0, Math.max(0, length))) ?? Infinity) < 9;
  return isBootFile || parseBootFileName(baseName(path)) !== undefined ? "file" : undefined;
}

function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** Reads a boot. `denied` is a file of it that the caller may not read: buffers can differ in who may. */
export function loadBoot(paths: readonly string[]): { boot: SavedBoot; denied: string | undefined } {
  const files: BootFile[] = [];
  let denied: string | undefined;
  let totalBytes = 0;
  for (const path of paths) {
    const status = fileStatus(path);
    const sizeBytes = typeof status === "number" ? 0 : status.sizeBytes;
    totalBytes += sizeBytes;
    if (totalBytes > MAX_BOOT_BYTES) {
      throw new DlogError(
        "bad-data",
        `${path} takes its boot past ${MAX_BOOT_BYTES} bytes, which no daemon writes`,
      );
    }
    const bytes = readSmallFile(path, sizeBytes + GROWTH_BYTES);
    if (bytes === -Errno.EACCES) denied = path;
    // A file that cannot be read counts as damaged, so that the others are still read. One that is gone has made room.
    else if (bytes !== -Errno.ENOENT) {
      files.push({ name: baseName(path), bytes: typeof bytes === "number" ? new Uint8Array(1) : bytes });
    }
  }
  if (denied !== undefined && files.length === 0) throw readError(-Errno.EACCES, denied);
  return { boot: new SavedBoot(files), denied };
}
