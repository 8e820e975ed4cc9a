// Open file description locks. The kernel drops them when their holder dies, so they tell who is alive
// without a pid, which can be reused or be in another namespace.
import { bindLibc, orErrno } from "./libc.ts";

const libc = bindLibc({ fcntl: { parameters: ["i32", "i32", "buffer"], result: "i32" } });

const F_OFD_GETLK = 36;
const F_OFD_SETLK = 37;
const F_WRLCK = 1;
const F_UNLCK = 2;
/** struct flock as 32-bit words. The first holds the type and, as zero, SEEK_SET. */
const Flock = { TYPE: 0, START: 2, LENGTH: 4, WORDS: 8 } as const;

function lockOn(offset: number): Int32Array<ArrayBuffer> {
  const lock = new Int32Array(Flock.WORDS);
  lock[Flock.TYPE] = F_WRLCK;
  lock[Flock.START] = offset;
  lock[Flock.LENGTH] = 1;
  return lock;
}

/** Locks one byte without waiting: EAGAIN if another holds it. It lasts while the file is open or mapped. */
export function lockByte(fd: number, offset: number): number {
  return orErrno(libc().fcntl(fd, F_OFD_SETLK, lockOn(offset)));
}

/** Whether the byte is locked through another opening of the file. In doubt, it is. */
export function isByteLocked(fd: number, offset: number): boolean {
  const lock = lockOn(offset);
  return libc().fcntl(fd, F_OFD_GETLK, lock) < 0 || (lock[Flock.TYPE]! & 0xffff) !== F_UNLCK;
}
