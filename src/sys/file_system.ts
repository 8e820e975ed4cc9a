// The libraries reach files through libc, so that their users grant no permission but FFI.
import { Errno } from "./errno.ts";
import { close, Open, open, read } from "./fd.ts";
import {
  bindLibc,
  callForPointer,
  cString,
  IS_X86_64,
  lastErrno,
  orErrno,
  readCString,
  uninterrupted,
} from "./libc.ts";

const reading = bindLibc({
  access: { parameters: ["buffer", "i32"], result: "i32" },
  // glibc exports no fstatat() before 2.33.
  fstatat: { name: "syscall", parameters: ["i32", "i32", "buffer", "buffer", "i32"], result: "i32" },
});
const listing = bindLibc({
  opendir: { parameters: ["buffer"], result: "pointer" },
  readdir: { parameters: ["pointer"], result: "pointer" },
  closedir: { parameters: ["pointer"], result: "i32" },
});
const changing = bindLibc({
  mkdir: { parameters: ["buffer", "u32"], result: "i32" },
  rename: { parameters: ["buffer", "buffer"], result: "i32" },
  unlink: { parameters: ["buffer"], result: "i32" },
  chmod: { parameters: ["buffer", "u32"], result: "i32" },
  lchown: { parameters: ["buffer", "i32", "i32"], result: "i32" },
  flock: { parameters: ["i32", "i32"], result: "i32" },
});

const SYS_NEWFSTATAT = IS_X86_64 ? 262 : 79;
const AT_FDCWD = -100;
const AT_SYMLINK_NOFOLLOW = 0x100;
const AT_EMPTY_PATH = 0x1000;
const Stat = {
  BYTES: 144,
  DEVICE: 0,
  INODE: 8,
  MODE: IS_X86_64 ? 24 : 16,
  UID: IS_X86_64 ? 28 : 24,
  SIZE: 48,
} as const;
const DIRENT_NAME_OFFSET = 19;
const W_OK = 2;
const LOCK_EX = 2;
const LOCK_NB = 4;
const TYPE_BITS = 0o170000;

export const FileType = {
  FIFO: 0o010000,
  CHARACTER: 0o020000,
  DIRECTORY: 0o040000,
  REGULAR: 0o100000,
  LINK: 0o120000,
  SOCKET: 0o140000,
} as const;

export interface FileStatus {
  /** A {@link FileType}. */
  type: number;
  permissions: number;
  uid: number;
  gid: number;
  sizeBytes: number;
  /** Equal for two names or descriptors of one file. */
  identity: string;
}

function statusAt(fd: number, path: string, flags: number): FileStatus | number {
  const stat = new DataView(new ArrayBuffer(Stat.BYTES));
  const result = orErrno(
    reading().fstatat(SYS_NEWFSTATAT, fd, cString(path), new Uint8Array(stat.buffer), flags),
  );
  if (result < 0) return result;
  const mode = stat.getUint32(Stat.MODE, true);
  return {
    type: mode & TYPE_BITS,
    permissions: mode & ~TYPE_BITS,
    uid: stat.getUint32(Stat.UID, true),
    gid: stat.getUint32(Stat.UID + 4, true),
    sizeBytes: Number(stat.getBigInt64(Stat.SIZE, true)),
    identity: `${stat.getBigUint64(Stat.DEVICE, true)}:${stat.getBigUint64(Stat.INODE, true)}`,
  };
}

/** The status of a path or a descriptor, or a negative errno. */
export function fileStatus(file: string | number): FileStatus | number {
  return typeof file === "number" ? statusAt(file, "", AT_EMPTY_PATH) : statusAt(AT_FDCWD, file, 0);
}

/** The {@link FileStatus.identity} of a path or a descriptor, or nothing if there is no such file. */
export function identityOf(file: string | number): string | undefined {
  const status = fileStatus(file);
  return typeof status === "number" ? undefined : status.identity;
}

/** As {@link fileStatus}, of a symbolic link itself. */
export function linkStatus(path: string): FileStatus | number {
  return statusAt(AT_FDCWD, path, AT_SYMLINK_NOFOLLOW);
}

/** 0 if the caller may write to `path`. */
export function writeAccess(path: string): number {
  return orErrno(reading().access(cString(path), W_OK));
}

/** A small file's bytes, or a negative errno: EFBIG past `maxBytes`. Never waits on a FIFO. */
export function readSmallFile(path: string, maxBytes: number): Uint8Array | number {
  const fd = open(path, Open.READ | Open.NONBLOCK);
  if (fd < 0) return fd;
  const bytes = new Uint8Array(maxBytes + 1);
  let length = 0;
  let result: number;
  do {
    result = read(fd, bytes.subarray(length));
    length += Math.max(0, result);
  } while (result > 0 && length <= maxBytes);
  close(fd);
  return result < 0 ? result : length > maxBytes ? -Errno.EFBIG : bytes.slice(0, length);
}

/** The names in a folder, sorted, or a negative errno. */
export function listDirectory(path: string): string[] | number {
  const directory = callForPointer(() => listing().opendir(cString(path)));
  if (directory === null) return -lastErrno();
  const names: string[] = [];
  for (let entry; (entry = listing().readdir(directory)) !== null;) {
    names.push(readCString(entry, DIRENT_NAME_OFFSET));
  }
  listing().closedir(directory);
  return names.filter((name) => name !== "." && name !== "..").sort();
}

export function parentOf(path: string): string {
  const parent = path.replace(/\/*[^/]*\/*$/, "");
  return parent || (path.startsWith("/") ? "/" : ".");
}

/** Makes a folder and its missing parents, with exactly `mode`. What exists is left as it is. */
export function makeDirectories(path: string, mode: number): number {
  let result = orErrno(changing().mkdir(cString(path), mode));
  if (result === -Errno.ENOENT && parentOf(path) !== path) {
    result = makeDirectories(parentOf(path), mode);
    if (result === 0) result = orErrno(changing().mkdir(cString(path), mode));
  }
  return result === 0 ? changeMode(path, mode) : result === -Errno.EEXIST ? 0 : result;
}

export function rename(from: string, to: string): number {
  return orErrno(changing().rename(cString(from), cString(to)));
}

export function unlink(path: string): number {
  return orErrno(changing().unlink(cString(path)));
}

export function changeMode(path: string, mode: number): number {
  return orErrno(changing().chmod(cString(path), mode));
}

/** An id of -1 is left as it is. */
export function changeOwner(path: string, uid: number, gid: number): number {
  return orErrno(changing().lchown(cString(path), uid | 0, gid | 0));
}

/** An exclusive lock, held until `fd` is closed or the process dies. Without `wait`, EAGAIN if another has it. */
export function lockFile(fd: number, wait = false): number {
  return uninterrupted(() => changing().flock(fd, wait ? LOCK_EX : LOCK_EX | LOCK_NB));
}
