import { bindLibc, cString, IS_X86_64, orErrno } from "./libc.ts";

const libc = bindLibc({
  // glibc has no renameat2() before 2.28.
  renameat2: { name: "syscall", parameters: ["i32", "i32", "buffer", "i32", "buffer", "u32"], result: "i32" },
});

const SYS_RENAMEAT2 = IS_X86_64 ? 316 : 276;
const AT_FDCWD = -100;
const RENAME_EXCHANGE = 2;

/** Swaps two files or folders atomically. EINVAL where the file system cannot. */
export function exchange(one: string, other: string): number {
  return orErrno(
    libc().renameat2(SYS_RENAMEAT2, AT_FDCWD, cString(one), AT_FDCWD, cString(other), RENAME_EXCHANGE),
  );
}
