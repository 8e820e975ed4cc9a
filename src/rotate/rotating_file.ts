import { viewOf } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import { TIZEN3_FILE_MAGIC } from "../protocol/tizen3/entry.ts";
import type { Disk } from "./disk.ts";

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
  /** A file that is found full, or in Tizen 3's binary format, is rotated before it is added to. Default: false. */
  rotatesFirst?: boolean;
}

/** The name of a rotated file. Index 0 is the file itself. */
export function rotatedPath({ path, suffixDigits = 1 }: RotationOptions, index: number): string {
  return index === 0 ? path : `${path}.${String(index).padStart(suffixDigits, "0")}`;
}

/** A file that is appended to, and rotated between entries. Make one call at a time; each rejects if the disk fails. */
export class RotatingFile {
  readonly #options: RotationOptions;
  readonly #disk: Disk;
  #sizeBytes: number | undefined;
  /** The size after the last whole write. At any other size, the file may end in a torn line. */
  #expectedBytes = 0;

  constructor(options: RotationOptions, disk: Disk) {
    this.#options = options;
    this.#disk = disk;
  }

  /** The size after the last call that succeeded, or nothing for a device or a pipe. */
  get sizeBytes(): number | undefined {
    return this.#sizeBytes;
  }

  /** How much more the file takes before it rotates. Write as soon as this much is waiting. */
  get roomBytes(): number {
    return this.#sizeBytes === undefined ? Infinity : this.#options.rotateBytes - this.#sizeBytes;
  }

  /** Makes sure that there is a file, which ends in a whole line. Call it again if others may have changed the file. */
  async open(): Promise<void> {
    const { path, keep, binary = false, rotatesFirst = false } = this.#options;
    const sizeBytes = await this.#disk.open(path);
    this.#sizeBytes = sizeBytes;
    if (sizeBytes === undefined || sizeBytes === 0) return;
    if (rotatesFirst && this.roomBytes <= 0) return await this.#rotate();
    if (binary || sizeBytes === this.#expectedBytes) return;
    if (rotatesFirst && keep > 0 && await this.#isTizen3File()) return await this.#rotate();
    const [last = Char.LF] = await this.#disk.read(path, sizeBytes - 1, 1);
    if (last !== Char.LF) await this.append(Uint8Array.of(Char.LF));
  }

  /** Appends whole entries. Follow it with {@link rotateIfFull}. */
  async append(entries: Uint8Array): Promise<void> {
    this.#expectedBytes = 0;
    await this.#disk.append(this.#options.path, entries);
    if (this.#sizeBytes === undefined) return;
    this.#sizeBytes += entries.length;
    this.#expectedBytes = this.#sizeBytes;
  }

  async rotateIfFull(): Promise<void> {
    if (this.roomBytes <= 0) await this.#rotate();
  }

  /** Tizen 3 wrote these files in binary, and text after that could not be read back. */
  async #isTizen3File(): Promise<boolean> {
    const start = await this.#disk.read(this.#options.path, 0, 4);
    return start.length === 4 && viewOf(start).getUint32(0, true) === TIZEN3_FILE_MAGIC;
  }

  /** Files move up only as far as the first free name, so it is safe to repeat a rotation that was cut short. */
  async #rotate(): Promise<void> {
    const options = this.#options;
    let inUse = 0;
    while (inUse < options.keep && await this.#disk.exists(rotatedPath(options, inUse + 1))) inUse++;
    for (let index = Math.min(inUse + 1, options.keep); index > 0; index--) {
      await this.#disk.rename(rotatedPath(options, index - 1), rotatedPath(options, index));
    }
    await this.#disk.create(options.path, options.keep === 0);
    this.#sizeBytes = 0;
    this.#expectedBytes = 0;
  }
}
