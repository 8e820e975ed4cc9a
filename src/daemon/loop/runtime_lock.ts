import { DlogError } from "../../model/errors.ts";
import { truncateFile } from "../../sys/durable_file.ts";
import { Errno } from "../../sys/errno.ts";
import { close, Open, open, write } from "../../sys/fd.ts";
import { identityOf, lockFile, readSmallFile, unlink } from "../../sys/file_system.ts";
import { check } from "../../sys/system_error.ts";

const MAX_TEXT_BYTES = 4096;

function textOf(path: string): string {
  const bytes = readSmallFile(path, MAX_TEXT_BYTES);
  return typeof bytes === "number" ? "" : new TextDecoder().decode(bytes);
}

/** A daemon that has ended keeps all its descriptors for as long as one of its threads waits for a frozen disk. */
function hasHolderEnded(path: string): boolean {
  return textOf(`/proc/${parseInt(textOf(path))}/stat`).includes(" (dlog_logger) Z ");
}

/** `daemon.lock`, which lets one daemon at a time use a runtime folder. It holds that daemon's pid. */
export class RuntimeLock {
  /** Whether it was taken from a daemon that has ended, and whose sockets still seem to be served. */
  readonly isTakenOver: boolean;
  readonly #path: string;
  #fd: number;

  constructor(runtimeDir: string) {
    this.#path = `${runtimeDir}/daemon.lock`;
    this.#fd = this.#take();
    this.isTakenOver = this.#fd === -Errno.EAGAIN && hasHolderEnded(this.#path);
    if (this.isTakenOver) {
      unlink(this.#path);
      this.#fd = this.#take();
    }
    if (this.#fd === -Errno.EAGAIN) {
      throw new DlogError(
        "failed",
        `another dlog_logger is already running in ${runtimeDir}; stop it, or set runtime_dir`,
      );
    }
    check(this.#fd, `lock ${this.#path}`);
    truncateFile(this.#fd, 0);
    write(this.#fd, new TextEncoder().encode(`${Deno.pid}\n`));
  }

  /** False once the file has been deleted, after which it keeps nobody out. */
  get isInPlace(): boolean {
    return identityOf(this.#path) === identityOf(this.#fd);
  }

  release(): void {
    close(this.#fd);
    this.#fd = -1;
  }

  #take(): number {
    const fd = open(this.#path, Open.READ_WRITE | Open.CREATE | Open.NO_FOLLOW, 0o600);
    const result = fd < 0 ? fd : lockFile(fd);
    if (result === 0) return fd;
    close(fd);
    return result;
  }
}
