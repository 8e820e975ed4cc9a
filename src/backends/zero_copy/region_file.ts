import { currentBootId } from "../../config/boot_id.ts";
import type { Config } from "../../config/config.ts";
import { findRuntimeDir, inRuntimeDir } from "../../config/runtime_dir.ts";
import { DlogError } from "../../model/errors.ts";
import {
  BLOCK_BYTES,
  HeaderWord,
  MAX_REGION_BYTES,
  MIN_BLOCKS,
  REGION_FORMAT_VERSION,
  REGION_MAGIC,
} from "../../protocol/native/region.ts";
import { Errno } from "../../sys/errno.ts";
import { close, Open, open } from "../../sys/fd.ts";
import {
  changeMode,
  changeOwner,
  fileStatus,
  FileType,
  makeDirectories,
  parentOf,
} from "../../sys/file_system.ts";
import { isOnTmpfs } from "../../sys/memory_file_system.ts";
import { allocateFile, mapFile, mapLastingFile, type Mapping } from "../../sys/memory_map.ts";
import { readAt } from "../../sys/positioned_io.ts";
import { accountId } from "../../sys/process.ts";
import { storageError } from "../storage_error.ts";
import { Region } from "./region.ts";
import { enterBoot } from "./region_boot.ts";

export const REGION_MODE = 0o660;
export const REGION_GROUP = "log";

/** The system's region if there is one, else where this user's own would be. */
export function regionPath(config: Config): string {
  const name = config.get("zero_copy_path");
  const configured = inRuntimeDir(config.get("runtime_dir"), name);
  return fileStatus(configured) === -Errno.ENOENT ? inRuntimeDir(findRuntimeDir(config), name) : configured;
}

function openOrCreate(path: string): number {
  const existing = open(path, Open.READ_WRITE | Open.NONBLOCK);
  if (existing !== -Errno.ENOENT) return existing;
  const made = makeDirectories(parentOf(path), 0o755);
  const fd = made < 0 ? made : open(path, Open.READ_WRITE | Open.CREATE | Open.EXCLUSIVE, 0o600);
  if (fd < 0) return fd === -Errno.EEXIST ? open(path, Open.READ_WRITE | Open.NONBLOCK) : fd;
  // Where there is no such group, or the caller is not in it, the region stays in the caller's.
  changeOwner(path, -1, accountId("group", REGION_GROUP) ?? -1);
  changeMode(path, REGION_MODE);
  return fd;
}

/** Sizes a blank file and writes its header. Any number of processes may do so at once, and none waits for another. */
function format(fd: number, sizeBytes: number): number {
  const header = allocateFile(fd, sizeBytes) || mapFile(fd, BLOCK_BYTES);
  if (typeof header === "number") return header;
  const words = new Int32Array(header.buffer);
  Atomics.compareExchange(words, HeaderWord.MAGIC, 0, REGION_MAGIC);
  Atomics.compareExchange(words, HeaderWord.VERSION, 0, REGION_FORMAT_VERSION);
  Atomics.compareExchange(words, HeaderWord.BLOCK_COUNT, 0, Math.floor(sizeBytes / BLOCK_BYTES) - 1);
  header.unmap();
  return 0;
}

/** The size that the file's header states, 0 if it is still blank, or a negative errno. */
function statedSize(fd: number, maxBlankBytes: number): number {
  const header = new Int32Array(HeaderWord.BLOCK_COUNT + 1);
  readAt(fd, header, 0);
  const status = fileStatus(fd);
  if (typeof status === "number") return status;
  if (status.type !== FileType.REGULAR) return -Errno.EPROTO;
  if (header.every((word) => word === 0)) return status.sizeBytes > maxBlankBytes ? -Errno.EPROTO : 0;
  if (header[HeaderWord.MAGIC] !== REGION_MAGIC) return -Errno.EPROTO;
  const blockCount = header[HeaderWord.BLOCK_COUNT]!;
  if (blockCount === 0) return 0;
  if (header[HeaderWord.VERSION] !== REGION_FORMAT_VERSION) return -Errno.EPROTONOSUPPORT;
  const sizeBytes = (blockCount + 1) * BLOCK_BYTES;
  const fits = blockCount >= MIN_BLOCKS && sizeBytes <= Math.min(status.sizeBytes, MAX_REGION_BYTES);
  return fits ? sizeBytes : -Errno.EPROTO;
}

function mapRegion(fd: number, newSizeBytes: number): Mapping | number {
  const sizeBytes = statedSize(fd, newSizeBytes) || format(fd, newSizeBytes) || statedSize(fd, 0);
  return sizeBytes > 0 ? mapLastingFile(fd, sizeBytes) : sizeBytes || -Errno.EPROTO;
}

function identityOf(file: string | number): string | number {
  const status = fileStatus(file);
  return typeof status === "number" ? status : status.identity;
}

/** A region, open and mapped. */
export class RegionFile {
  readonly path: string;
  readonly fd: number;
  readonly region: Region;
  readonly #mapping: Mapping;
  readonly #identity: string | number;

  private constructor(path: string, fd: number, mapping: Mapping) {
    this.path = path;
    this.fd = fd;
    this.region = new Region(mapping.buffer);
    this.#mapping = mapping;
    this.#identity = identityOf(fd);
  }

  /** Opens the region, or returns a negative errno. Whoever comes first and may do so makes it. */
  static open(config: Config, path: string = regionPath(config)): RegionFile | number {
    const fd = openOrCreate(path);
    const mapping = fd < 0 ? fd : mapRegion(fd, config.get("zero_copy_size"));
    if (typeof mapping === "number") {
      close(fd);
      return mapping;
    }
    const file = new RegionFile(path, fd, mapping);
    // A tmpfs cannot outlive a boot, and a container's programs may not agree on the boot's id.
    const mayOutlive = !config.get("boot_id_path").startsWith("/proc/") || !isOnTmpfs(fd);
    const bootId = mayOutlive ? currentBootId(config) : undefined;
    if (bootId !== undefined) enterBoot(file.region, bootId);
    return file;
  }

  /** As {@link open}, but it throws a `DlogError`. */
  static require(config: Config, path: string = regionPath(config)): RegionFile {
    const file = RegionFile.open(config, path);
    if (typeof file === "number") throw regionError(file, path);
    return file;
  }

  /** Whether the file has been removed or replaced, so that nobody new can find it. */
  isOrphaned(): boolean {
    const identity = identityOf(this.path);
    return typeof identity === "number" ? identity === -Errno.ENOENT : identity !== this.#identity;
  }

  /** Any later use of `region` crashes the process. */
  close(): void {
    this.#mapping.unmap();
    close(this.fd);
  }
}

/** Says why the region at `path` could not be used, and what to do. */
export function regionError(errno: number, path: string): DlogError {
  switch (-errno) {
    case Errno.EPROTO:
      return new DlogError(
        "bad-data",
        `${path} is not a zero-copy region, or is damaged; remove it, or set zero_copy_path`,
      );
    case Errno.EPROTONOSUPPORT:
      return new DlogError(
        "bad-data",
        `${path} has a format that this release does not know; upgrade, or remove it`,
      );
    case Errno.ENOSPC:
    case Errno.EFBIG:
      return new DlogError("failed", `there is no room for ${path}; free some, or lower zero_copy_size`);
    default:
      return storageError(errno, path, "region");
  }
}
