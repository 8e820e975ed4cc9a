import { fcntl, Open } from "./fd.ts";
import { bindLibc, orErrno } from "./libc.ts";

const libc = bindLibc({
  pipe2: { parameters: ["buffer", "i32"], result: "i32" },
  ioctl: { parameters: ["i32", "u32", "buffer"], result: "i32" },
});

const F_SETPIPE_SZ = 1031;
const F_GETPIPE_SZ = 1032;
const FIONREAD = 0x541b;

export interface Pipe {
  readFd: number;
  writeFd: number;
}

/** Both ends blocking and close-on-exec, or a negative errno. */
export function createPipe(): Pipe | number {
  const fds = new Int32Array(2);
  const result = orErrno(libc().pipe2(fds, Open.CLOSE_ON_EXEC));
  return result < 0 ? result : { readFd: fds[0]!, writeFd: fds[1]! };
}

export function pipeCapacity(fd: number): number {
  return fcntl(fd, F_GETPIPE_SZ);
}

/** Returns the new capacity. Fails with EPERM once the owner's quota of pipe pages is used up. */
export function resizePipe(fd: number, sizeBytes: number): number {
  return fcntl(fd, F_SETPIPE_SZ, sizeBytes);
}

/** How many bytes wait in a pipe, asked of either end. */
export function unreadBytes(fd: number): number {
  const count = new Int32Array(1);
  const result = orErrno(libc().ioctl(fd, FIONREAD, count));
  return result < 0 ? result : count[0]!;
}
