import { bindHotLibc, orErrno } from "./libc.ts";

const libc = bindHotLibc({ ioctl: { parameters: ["i32", "u32", "buffer"], result: "i32" } });

const NO_ARGUMENT = new Int32Array(new ArrayBuffer(4));

/** A request whose argument, if it has one, is the address of an int. */
export function ioctl(fd: number, request: number, argument: Int32Array<ArrayBuffer> = NO_ARGUMENT): number {
  return orErrno(libc().ioctl(fd, request, argument));
}
