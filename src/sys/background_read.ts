import { Open } from "./fd.ts";
import { bindLibc, cString } from "./libc.ts";

const libc = bindLibc({
  open: { parameters: ["buffer", "i32"], result: "i32", nonblocking: true },
  pread: { parameters: ["i32", "buffer", "u32", "i64"], result: "i32", nonblocking: true },
  close: { parameters: ["i32"], result: "i32", nonblocking: true },
});

/**
 * Up to `length` bytes of a file, or none if it cannot be read. Every call is made on another thread, where
 * `Deno.FsFile` would close on this one, which a hung file system can block.
 */
export async function readInBackground(path: string, offset: number, length: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(length);
  const fd = await libc().open(cString(path), Open.READ | Open.NONBLOCK | Open.CLOSE_ON_EXEC);
  if (fd < 0) return bytes.subarray(0, 0);
  const count = await libc().pread(fd, bytes, length, BigInt(offset));
  await libc().close(fd);
  return bytes.subarray(0, Math.max(0, count));
}
