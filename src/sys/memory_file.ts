import { close, fcntl } from "./fd.ts";
import { type FileStatus, fileStatus } from "./file_system.ts";
import { bindLibc, cString, orErrno } from "./libc.ts";

const libc = bindLibc({
  memfd_create: { parameters: ["buffer", "u32"], result: "i32" },
  ftruncate: { parameters: ["i32", "u32"], result: "i32" },
  fallocate: { parameters: ["i32", "i32", "i64", "i64"], result: "i32" },
});

const MFD_CLOEXEC_ALLOW_SEALING = 0x3;
const PUNCH_HOLE_KEEP_SIZE = 0x3;
const F_ADD_SEALS = 1033;
const F_GET_SEALS = 1034;
/** F_SEAL_SEAL, F_SEAL_SHRINK and F_SEAL_GROW. */
const FIXED_SIZE = 0x7;

/** An anonymous file in memory whose size nobody can change. */
export function createMemoryFile(name: string, sizeBytes: number): number {
  const fd = orErrno(libc().memfd_create(cString(name), MFD_CLOEXEC_ALLOW_SEALING));
  if (fd < 0) return fd;
  const result = orErrno(libc().ftruncate(fd, sizeBytes)) || fcntl(fd, F_ADD_SEALS, FIXED_SIZE);
  if (result < 0) close(fd);
  return result < 0 ? result : fd;
}

/** Nothing unless a stranger's descriptor is such a file, which can neither block its reader nor change its size. */
export function memoryFileStatus(fd: number): FileStatus | undefined {
  const seals = fcntl(fd, F_GET_SEALS);
  const status = seals < 0 || (seals & FIXED_SIZE) !== FIXED_SIZE ? seals : fileStatus(fd);
  return typeof status === "number" ? undefined : status;
}

export function isMemoryFile(fd: number, sizeBytes: number): boolean {
  return memoryFileStatus(fd)?.sizeBytes === sizeBytes;
}

/** Gives a range's memory back. It then reads as zeros. */
export function freePages(fd: number, offset: number, lengthBytes: number): void {
  libc().fallocate(fd, PUNCH_HOLE_KEEP_SIZE, BigInt(offset), BigInt(lengthBytes));
}
