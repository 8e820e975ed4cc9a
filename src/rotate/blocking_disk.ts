// deno-lint-ignore-file require-await -- The methods are async so that a failure rejects, as `Disk` promises.
import { Errno } from "../sys/errno.ts";
import { close, Open, open } from "../sys/fd.ts";
import { fileStatus, FileType, rename } from "../sys/file_system.ts";
import { writeAll } from "../sys/poll.ts";
import { readAt } from "../sys/positioned_io.ts";
import { check } from "../sys/system_error.ts";
import { type Disk, LOG_FILE_MODE } from "./disk.ts";

/** The disk of a tool, which has nothing else to do: each call is made at once, and the file stays open. */
export class BlockingDisk implements Disk {
  #fd = -1;

  async open(path: string): Promise<number | undefined> {
    this.#reopen(path, 0);
    const status = fileStatus(this.#fd);
    return typeof status !== "number" && status.type === FileType.REGULAR ? status.sizeBytes : undefined;
  }

  async create(path: string, truncates: boolean): Promise<void> {
    this.#reopen(path, truncates ? Open.TRUNCATE : 0);
  }

  async append(path: string, bytes: Uint8Array): Promise<void> {
    check(writeAll(this.#fd, bytes), `write to ${path}`);
  }

  async read(path: string, offset: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    const fd = open(path, Open.READ);
    const count = fd < 0 ? 0 : readAt(fd, bytes, offset);
    close(fd);
    return bytes.subarray(0, Math.max(0, count));
  }

  async exists(path: string): Promise<boolean> {
    return typeof fileStatus(path) !== "number";
  }

  async rename(from: string, to: string): Promise<void> {
    const result = rename(from, to);
    if (result !== -Errno.ENOENT) check(result, `rotate ${from}`);
  }

  close(): void {
    close(this.#fd);
    this.#fd = -1;
  }

  #reopen(path: string, flags: number): void {
    this.close();
    const fd = open(path, Open.WRITE | Open.CREATE | Open.APPEND | flags, LOG_FILE_MODE);
    this.#fd = check(fd, `open ${path}`);
  }
}
