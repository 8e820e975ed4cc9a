import { bindLibc, readCString } from "./libc.ts";

const libc = bindLibc({ strerror: { parameters: ["i32"], result: "pointer" } });

/** libc's words for an errno of either sign, in lower case. */
export function describeErrno(errno: number): string {
  const text = readCString(libc().strerror(Math.abs(errno))!);
  return text.charAt(0).toLowerCase() + text.slice(1);
}

/** A failed system call. */
export class SystemError extends Error {
  override name = "SystemError";
  /** Positive. */
  readonly errno: number;

  constructor(action: string, errno: number) {
    super(`cannot ${action}: ${describeErrno(errno)}`);
    this.errno = Math.abs(errno);
  }
}

/** Passes a result on, or throws "cannot ACTION: reason" for a negative errno. */
export function check(result: number, action: string): number {
  if (result < 0) throw new SystemError(action, result);
  return result;
}
