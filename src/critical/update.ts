import { monotonicMs } from "../sys/clock.ts";
import { setFileMode, setFileOwner } from "../sys/durable_file.ts";
import { Errno } from "../sys/errno.ts";
import { close, Open, open } from "../sys/fd.ts";
import { fileStatus, FileType, lockFile, makeDirectories, parentOf } from "../sys/file_system.ts";
import { napBefore, repeatWhileBusy } from "../sys/poll.ts";

/** Root may be writing in a folder that is the daemon's, so it follows no link and waits on no FIFO. */
const CAREFULLY = Open.APPEND | Open.NO_FOLLOW | Open.NONBLOCK;

/** The descriptors of one change to the critical files. The caller syncs `unsynced` in its own way, then calls `end`. */
export class Update {
  readonly unsynced: Set<number> = new Set();
  /** What must wait until the change is on the disk. */
  onSynced: (() => void) | undefined;
  readonly #opened: number[] = [];

  /** Opens a regular file to append to. With a `mode`, a missing one is made, for the owner of its folder. */
  open(path: string, access: number, mode?: number): number {
    let fd = this.#keep(open(path, access | CAREFULLY));
    if (fd === -Errno.ENOENT && mode !== undefined) fd = this.#create(path, access, mode);
    const status = fd < 0 ? fd : fileStatus(fd);
    return typeof status === "number" ? status : status.type === FileType.REGULAR ? fd : -Errno.EINVAL;
  }

  end(isSynced: boolean): void {
    if (isSynced) this.onSynced?.();
    this.#opened.splice(0).forEach(close);
  }

  #create(path: string, access: number, mode: number): number {
    const made = makeDirectories(parentOf(path), 0o755);
    const fd = made || this.#keep(open(path, access | CAREFULLY | Open.CREATE | Open.EXCLUSIVE, mode));
    if (fd < 0) return fd === -Errno.EEXIST ? this.open(path, access) : fd;
    const folder = this.#keep(open(parentOf(path), Open.READ));
    const status = fileStatus(parentOf(path));
    // Only root can give a file away, and only root needs to.
    if (typeof status !== "number") setFileOwner(fd, status.uid, status.gid);
    setFileMode(fd, mode);
    if (folder >= 0) this.unsynced.add(folder);
    return fd;
  }

  #keep(fd: number): number {
    this.#opened.push(fd);
    return fd;
  }
}

/** Returns 0, or EAGAIN if another process, which may be stopped, has held the lock for all of `waitMs`. */
export function lockWithin(fd: number, waitMs: number): number {
  const deadlineMs = monotonicMs() + waitMs;
  return repeatWhileBusy(() => lockFile(fd), () => napBefore(deadlineMs));
}

export function sizeOf(fd: number): number {
  const status = fileStatus(fd);
  return typeof status === "number" ? 0 : status.sizeBytes;
}
