import { bindLibc } from "./libc.ts";

const libc = bindLibc({ fstatfs: { parameters: ["i32", "buffer"], result: "i32" } });

const TMPFS_MAGIC = 0x01021994;
/** More than struct statfs, whose first field is the type. */
const STATFS_WORDS = 64;

export function isOnTmpfs(fd: number): boolean {
  const status = new Uint32Array(STATFS_WORDS);
  return libc().fstatfs(fd, status) === 0 && status[0] === TMPFS_MAGIC;
}
