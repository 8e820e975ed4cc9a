import { bindLibc, uninterrupted } from "./libc.ts";

const libc = bindLibc({ pread: { parameters: ["i32", "buffer", "u32", "i64"], result: "i32" } });

/** One pread(2), which leaves the descriptor's own position alone. */
export function readAt(fd: number, into: Uint8Array, offset: number): number {
  return uninterrupted(() => libc().pread(fd, into as Uint8Array<ArrayBuffer>, into.length, BigInt(offset)));
}
