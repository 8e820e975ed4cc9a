import { Char } from "../model/char.ts";
import { Errno } from "../sys/errno.ts";
import { close, Open, open } from "../sys/fd.ts";
import { fileStatus, FileType, rename } from "../sys/file_system.ts";
import { writeAll } from "../sys/poll.ts";
import { readAt } from "../sys/positioned_io.ts";
import { check } from "../sys/system_error.ts";

export interface RotationOptions {
  path: string;
  /** The size at which the file is rotated; `Infinity` for never. */
  rotateBytes: number;
  /** How many rotated files to keep, `PATH.1` being the newest. */
  keep: number;
  /** Pads the suffixes with zeros, as logcat does: 2 gives `PATH.01`. Default: 1. */
  suffixDigits?: number;
  /** The file is not lines of text, so it cannot end in a torn one. Default: false. */
  binary?: boolean;
}

/** Of a log file that has to be made. */
export const LOG_FILE_MODE = 0o640;

/** The name of a rotated file. Index 0 is the file itself. */
export function rotatedPath({ path, suffixDigits = 1 }: RotationOptions, index: number): string {
  return index === 0 ? path : `${path}.${String(index).padStart(suffixDigits, "0")}`;
}

/**
 * The renames of one rotation, in order, where the rotated files 1 to `inUse` exist and the next does not.
 * Stopping at the first free name makes it safe to repeat a rotation that was cut short.
 */
export function rotationMoves(options: RotationOptions, inUse: number): [from: string, to: string][] {
  const oldest = Math.min(inUse + 1, options.keep);
  return Array.from({ length: oldest }, (_, step) => [
    rotatedPath(options, oldest - step - 1),
    rotatedPath(options, oldest - step),
  ]);
}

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
    this.#fd = check(
      open(path, Open.WRITE | Open.CREATE | Open.APPEND | flags, LOG_FILE_MODE),
      `open ${path}`,
    );
    const status = fileStatus(this.#fd);
    this.#isRegular = typeof status !== "number" && status.type === FileType.REGULAR;
    this.#sizeBytes = typeof status === "number" ? 0 : status.sizeBytes;
    const hasLines = this.#isRegular && this.#sizeBytes > 0 && !this.#options.binary;
    if (hasLines && this.#endsInTornLine()) this.#append(new Uint8Array([Char.LF]));
  }

  #endsInTornLine(): boolean {
    const fd = open(this.#options.path, Open.READ);
    const last = new Uint8Array(1);
    const isTorn = fd >= 0 && readAt(fd, last, this.#sizeBytes - 1) === 1 && last[0] !== Char.LF;
    close(fd);
    return isTorn;
  }

  #rotate(): void {
    const options = this.#options;
    this.close();
    let inUse = 0;
    while (inUse < options.keep && typeof fileStatus(rotatedPath(options, inUse + 1)) !== "number") inUse++;
    for (const [from, to] of rotationMoves(options, inUse)) {
      const result = rename(from, to);
      if (result !== -Errno.ENOENT) check(result, `rotate ${from}`);
    }
    this.#open(Open.TRUNCATE);
  }
}
