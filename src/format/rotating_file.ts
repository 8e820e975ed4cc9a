import { Errno } from "../sys/errno.ts";
import { close, Open, open } from "../sys/fd.ts";
import { fileStatus, FileType, rename } from "../sys/file_system.ts";
import { readAt } from "../sys/memory_file.ts";
import { writeAll } from "../sys/poll.ts";
import { check } from "../sys/system_error.ts";

export interface RotationOptions {
  path: string;
  /** The size at which the file is rotated; `Infinity` for never. */
  rotateBytes: number;
  /** How many rotated files to keep, `PATH.1` being the newest. */
  keep: number;
}

const LF = 0x0a;
const MODE = 0o640;

/** A text file that is appended to, and rotated between entries. */
export class RotatingFile {
  readonly #options: RotationOptions;
  #fd = -1;
  #sizeBytes = 0;
  #isRegular = true;

  constructor(options: RotationOptions) {
    this.#options = options;
    this.#open(0);
  }

  /** How much more the file takes before it rotates. Write as soon as this much is waiting. */
  get roomBytes(): number {
    return this.#isRegular ? this.#options.rotateBytes - this.#sizeBytes : Infinity;
  }

  /** Appends whole entries, and rotates if the file is then full. */
  write(entries: Uint8Array): void {
    this.#append(entries);
    if (this.roomBytes <= 0) this.#rotate();
  }

  close(): void {
    close(this.#fd);
    this.#fd = -1;
  }

  #append(bytes: Uint8Array): void {
    check(writeAll(this.#fd, bytes), `write to ${this.#options.path}`);
    this.#sizeBytes += bytes.length;
  }

  #open(flags: number): void {
    const { path } = this.#options;
    this.#fd = check(open(path, Open.WRITE | Open.CREATE | Open.APPEND | flags, MODE), `open ${path}`);
    const status = fileStatus(this.#fd);
    this.#isRegular = typeof status !== "number" && status.type === FileType.REGULAR;
    this.#sizeBytes = typeof status === "number" ? 0 : status.sizeBytes;
    if (this.#isRegular && this.#sizeBytes > 0 && this.#endsInTornLine()) this.#append(new Uint8Array([LF]));
  }

  #endsInTornLine(): boolean {
    const fd = open(this.#options.path, Open.READ);
    const last = new Uint8Array(1);
    const isTorn = fd >= 0 && readAt(fd, last, this.#sizeBytes - 1) === 1 && last[0] !== LF;
    close(fd);
    return isTorn;
  }

  #rotate(): void {
    const { path, keep } = this.#options;
    this.close();
    for (let index = keep; index > 0; index--) {
      const newer = index === 1 ? path : `${path}.${index - 1}`;
      const result = rename(newer, `${path}.${index}`);
      if (result !== -Errno.ENOENT) check(result, `rotate ${newer}`);
    }
    this.#open(Open.TRUNCATE);
  }
}
