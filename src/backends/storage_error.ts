import { DlogError } from "../model/errors.ts";
import { Errno } from "../sys/errno.ts";
import { describeErrno } from "../sys/system_error.ts";

/** Puts a negative errno into words, where it means the same for a logger device as for the zero-copy region. */
export function storageError(errno: number, path: string, kind: "device" | "region"): DlogError {
  return errno === -Errno.EACCES || errno === -Errno.EPERM
    ? new DlogError(
      "permission-denied",
      `permission denied for ${path}; run as root or join the ${kind}'s group`,
    )
    : new DlogError("failed", `cannot use ${path}: ${describeErrno(errno)}`);
}
