import { Errno } from "./errno.ts";
import { bindLibc, orErrno } from "./libc.ts";

const libc = bindLibc({ kill: { parameters: ["i32", "i32"], result: "i32" } });

/** Whether a process exists, whoever owns it. One that has exited does until its parent has waited for it. */
export function isAlive(pid: number): boolean {
  return pid > 0 && orErrno(libc().kill(pid, 0)) !== -Errno.ESRCH;
}
