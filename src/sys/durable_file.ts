import { bindLibc, orErrno, uninterrupted } from "./libc.ts";

const libc = bindLibc({
  fsync: { parameters: ["i32"], result: "i32" },
  ftruncate: { parameters: ["i32", "u32"], result: "i32" },
  fchmod: { parameters: ["i32", "u32"], result: "i32" },
  fchown: { parameters: ["i32", "u32", "u32"], result: "i32" },
});

/** Waits until a file, or a folder's names, are on the disk. */
export function syncFile(fd: number): number {
  return uninterrupted(() => libc().fsync(fd));
}

export function truncateFile(fd: number, sizeBytes: number): number {
  return uninterrupted(() => libc().ftruncate(fd, sizeBytes));
}

export function setFileMode(fd: number, mode: number): number {
  return orErrno(libc().fchmod(fd, mode));
}

export function setFileOwner(fd: number, uid: number, gid: number): number {
  return orErrno(libc().fchown(fd, uid, gid));
}
