import { isStream } from "../backends/pipe/stream.ts";
import { type CoreBufferName, isCoreBuffer } from "../model/buffer.ts";
import { isPriority, Priority } from "../model/priority.ts";
import { moveDescriptor } from "../sys/descriptors.ts";
import { Errno } from "../sys/errno.ts";
import { mayUseFfi } from "../sys/libc.ts";
import { threadSender } from "./print.ts";
import { openStream } from "./stream.ts";

/** Options of {@link connectDescriptor}. */
export interface ConnectOptions {
  /** Default: `"apps"`. */
  buffer?: CoreBufferName | undefined;
  /** Default: `Priority.INFO`. */
  priority?: Priority | undefined;
}

function isDescriptor(fd: number): boolean {
  return fd >= 0 && (fd | 0) === fd;
}

/**
 * Makes each line written to a file descriptor an entry, whoever writes it: this program, a native library or a
 * child process that is given the descriptor by number. Returns 0, or a negative errno with the descriptor left as it was.
 *
 * ```ts
 * import { connectDescriptor, Priority } from "@tizen/dlog/dlog";
 *
 * connectDescriptor(2, "player", { priority: Priority.ERROR });
 * ```
 */
export function connectDescriptor(fd: number, tag: string, options?: ConnectOptions): number {
  try {
    const { buffer = "apps", priority = Priority.INFO } = options ?? {};
    if (!isDescriptor(fd)) return -Errno.EBADF;
    if (typeof tag !== "string" || !isPriority(priority) || !isCoreBuffer(buffer)) return -Errno.EINVAL;
    const config = threadSender()?.config;
    const stream = config === undefined ? -Errno.EPERM : openStream(config, { buffer, priority, tag });
    return stream < 0 ? stream : moveDescriptor(stream, fd);
  } catch {
    return -Errno.EIO;
  }
}

/** Whether a descriptor leads to the log, through {@link connectDescriptor} or `dlog_redirect_stdout`. */
export function isConnected(fd: number): boolean {
  return typeof fd === "number" && isDescriptor(fd) && mayUseFfi() && isStream(fd);
}
