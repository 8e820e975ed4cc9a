import { Errno } from "./errno.ts";
import { parentOf } from "./file_system.ts";
import { bindLibc, cString, orErrno } from "./libc.ts";

const libc = bindLibc({ statvfs: { parameters: ["buffer", "buffer"], result: "i32" } });

/** struct statvfs as 64-bit words. */
const Statvfs = { BLOCK_BYTES: 1, BLOCKS: 2, AVAILABLE: 4, WORDS: 14 } as const;

/** The room where `path` is, or would be made. Infinity if the file system has no size or does not tell. */
export function freeBytes(path: string): number {
  const status = new BigUint64Array(Statvfs.WORDS);
  const result = orErrno(libc().statvfs(cString(path), status));
  if (result === -Errno.ENOENT && parentOf(path) !== path) return freeBytes(parentOf(path));
  if (result < 0 || status[Statvfs.BLOCKS] === 0n) return Infinity;
  return Number(status[Statvfs.AVAILABLE]! * status[Statvfs.BLOCK_BYTES]!);
}
