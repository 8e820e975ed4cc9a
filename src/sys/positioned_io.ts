import { bindLibc, uninterrupted } from "./libc.ts";

const libc = bindLibc({
  pread: { parameters: ["i32", "buffer", "u32", "i64"], result: "i32" },
  pwrite: { parameters: ["i32", "buffer", "u32", "i64"], result: "i32" },
});

/** One pread(2), which leaves the descriptor's own position alone. */
export function readAt(fd: number, into: ArrayBufferView, offset: number): number {
  return uninterrupted(() =>
    libc().pread(fd, into as Uint8Array<ArrayBuffer>, into.byteLength, BigInt(offset))
  );
}

/** One pwrite(2). */
export function writeAt(fd: number, bytes: ArrayBufferView, offset: number): number {
  return uninterrupted(() =>
    libc().pwrite(fd, bytes as Uint8Array<ArrayBuffer>, bytes.byteLength, BigInt(offset))
  );
}
