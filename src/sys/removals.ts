import { close, Open } from "./fd.ts";
import { bindLibc, cString, orErrno } from "./libc.ts";

const libc = bindLibc({
  inotify_init1: { parameters: ["i32"], result: "i32" },
  inotify_add_watch: { parameters: ["i32", "buffer", "u32"], result: "i32" },
});

/** IN_DELETE, IN_DELETE_SELF and IN_MOVE_SELF. */
const REMOVALS = 0x200 | 0x400 | 0x800;

/** A descriptor that has input once a folder is moved, or it or a file in it is deleted. Or a negative errno. */
export function watchRemovals(directory: string): number {
  const fd = orErrno(libc().inotify_init1(Open.NONBLOCK | Open.CLOSE_ON_EXEC));
  const result = fd < 0 ? fd : orErrno(libc().inotify_add_watch(fd, cString(directory), REMOVALS));
  if (result >= 0) return fd;
  close(fd);
  return result;
}
