import { Errno } from "./errno.ts";
import { bindHotLibc, bindLibc, cString, IS_X86_64, orErrno, uninterrupted } from "./libc.ts";

const libc = bindLibc({
  open: { parameters: ["buffer", "i32", "u32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  fcntl: { parameters: ["i32", "i32", "i32"], result: "i32" },
});
const hot = bindHotLibc({
  read: { parameters: ["i32", "buffer", "u32"], result: "i32" },
  write: { parameters: ["i32", "buffer", "u32"], result: "i32" },
});

/** Flags of open(2). */
export const Open = {
  READ: 0,
  WRITE: 1,
  READ_WRITE: 2,
  CREATE: 0o100,
  EXCLUSIVE: 0o200,
  NO_TERMINAL: 0o400,
  TRUNCATE: 0o1000,
  APPEND: 0o2000,
  NONBLOCK: 0o4000,
  NO_FOLLOW: IS_X86_64 ? 0o400000 : 0o100000,
  CLOSE_ON_EXEC: 0o2000000,
} as const;

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

const F_GETFL = 3;
const F_SETFL = 4;

/** Always close-on-exec. */
export function open(path: string, flags: number, mode = 0): number {
  return uninterrupted(() => libc().open(cString(path), flags | Open.CLOSE_ON_EXEC | Open.NO_TERMINAL, mode));
}

/** Ignores a negative descriptor. Linux releases the descriptor even when close fails. */
export function close(fd: number): void {
  if (fd >= 0) libc().close(fd);
}

export function read(fd: number, into: Uint8Array, length: number = into.length): number {
  for (;;) {
    const result = orErrno(hot().read(fd, into as Uint8Array<ArrayBuffer>, length));
    if (result !== -Errno.EINTR) return result;
  }
}

/** One write(2) of the first `length` bytes, which may be short. */
export function write(fd: number, bytes: Uint8Array, length: number = bytes.length): number {
  for (;;) {
    const result = orErrno(hot().write(fd, bytes as Uint8Array<ArrayBuffer>, length));
    if (result !== -Errno.EINTR) return result;
  }
}

export function fcntl(fd: number, command: number, argument = 0): number {
  return orErrno(libc().fcntl(fd, command, argument));
}

export function setNonblocking(fd: number, on: boolean): number {
  const flags = fcntl(fd, F_GETFL);
  return flags < 0 ? flags : fcntl(fd, F_SETFL, on ? flags | Open.NONBLOCK : flags & ~Open.NONBLOCK);
}
