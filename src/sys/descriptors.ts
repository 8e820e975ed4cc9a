import { close, fcntl, STDERR } from "./fd.ts";
import { bindLibc, uninterrupted } from "./libc.ts";

const libc = bindLibc({ dup2: { parameters: ["i32", "i32"], result: "i32" } });
const F_SETFD = 2;
const F_DUPFD_CLOEXEC = 1030;

/** Moves `from` to the number `to`, where it is inherited by the programs that this one starts. Returns 0 or a negative errno. */
export function moveDescriptor(from: number, to: number): number {
  if (from === to) return fcntl(to, F_SETFD, 0);
  const result = uninterrupted(() => libc().dup2(from, to));
  close(from);
  return Math.min(result, 0);
}

/** A close-on-exec copy, above the standard three. */
export function copyDescriptor(fd: number): number {
  return fcntl(fd, F_DUPFD_CLOEXEC, STDERR + 1);
}
