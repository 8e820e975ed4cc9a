// Any call on a file can hang, so all of these run on the runtime's background threads. The file is opened for
// each write: it may be deleted or moved at any time, and its file system mounted late or unmounted.
import { viewOf } from "../../model/bytes.ts";
import { Char } from "../../model/char.ts";
import { messageOf } from "../../model/errors.ts";
import { TIZEN3_FILE_MAGIC } from "../../protocol/tizen3/entry.ts";
import {
  LOG_FILE_MODE,
  rotatedPath,
  rotationMoves,
  type RotationOptions,
} from "../../rotate/rotating_file.ts";
import { readInBackground } from "../../sys/background_read.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { parentOf } from "../../sys/file_system.ts";
import { describeErrno } from "../../sys/system_error.ts";
import type { EventLoop } from "../loop/event_loop.ts";
import type { Batch } from "./batch.ts";

const NOTHING = new Uint8Array(0);

/** Such as "no space left on device". */
export function describeFailure(error: unknown): string {
  const errno = /\(os error (\d+)\)/.exec(messageOf(error))?.[1];
  return errno === undefined ? messageOf(error) : describeErrno(Number(errno));
}

function unlessMissing(error: unknown): undefined {
  if (!(error instanceof Deno.errors.NotFound)) throw error;
}

/** A rotating file that never blocks the daemon. Make one call at a time; each rejects if the disk fails. */
export class DiskFile {
  readonly #options: RotationOptions;
  readonly #loop: EventLoop;
  /** The size after the last write. Any other means that the end of the file is not known to be sound. */
  #expectedBytes = -1;
  #callStartMs = Infinity;

  constructor(options: RotationOptions, loop: EventLoop) {
    this.#options = options;
    this.#loop = loop;
  }

  /** How long the call in progress has taken so far. Negative if there is none. */
  get waitedMs(): number {
    return monotonicMs() - this.#callStartMs;
  }

  /** Writes as much of the batch as fits before the next rotation, calls `onWritten`, and rotates if it is time. */
  async append(batch: Batch, onWritten: () => void): Promise<void> {
    const { path, rotateBytes } = this.#options;
    const sizeBytes = await this.prepare();
    const text = batch.upTo(sizeBytes === undefined ? Infinity : rotateBytes - sizeBytes);
    try {
      await this.#call(Deno.writeFile(path, text, { append: true, create: false }));
      batch.settle(text.length);
    } catch (error) {
      if (sizeBytes !== undefined) await this.#keepWholeEntries(batch, sizeBytes, text.length);
      throw error;
    } finally {
      onWritten();
    }
    if (sizeBytes === undefined) return;
    this.#expectedBytes = sizeBytes + text.length;
    if (this.#expectedBytes >= rotateBytes) await this.#rotate();
  }

  /** Makes sure that there is a file with room, which ends in a whole line. Returns its size, unless it is a device. */
  async prepare(): Promise<number | undefined> {
    const { path, rotateBytes, keep } = this.#options;
    const status = await this.#status(path);
    if (status === undefined) {
      await this.#call(Deno.mkdir(parentOf(path), { recursive: true, mode: 0o755 }));
      return await this.#create(false);
    }
    if (!status.isFile) return undefined;
    const { size } = status;
    if (size >= rotateBytes) return await this.#rotate();
    if (size === 0 || size === this.#expectedBytes) return size;
    if (keep > 0 && await this.#isTizen3File()) return await this.#rotate();
    const [last = Char.LF] = await this.#call(readInBackground(path, size - 1, 1));
    if (last === Char.LF) return size;
    await this.#call(Deno.writeFile(path, new Uint8Array([Char.LF]), { append: true, create: false }));
    return size + 1;
  }

  /** Tizen 3 wrote these files in binary, and text after that could not be read back. */
  async #isTizen3File(): Promise<boolean> {
    const start = await this.#call(readInBackground(this.#options.path, 0, 4));
    return start.length === 4 && viewOf(start).getUint32(0, true) === TIZEN3_FILE_MAGIC;
  }

  /** After a write that failed partway: what is whole stays, and the torn entry is cut off, to be written again. */
  async #keepWholeEntries(batch: Batch, beforeBytes: number, triedBytes: number): Promise<void> {
    const { path } = this.#options;
    this.#expectedBytes = -1;
    const addedBytes = ((await this.#status(path))?.size ?? 0) - beforeBytes;
    // The whole text can be there if the error came from closing, and then it may not have reached the disk.
    if (addedBytes <= 0 || addedBytes >= triedBytes) return;
    const wholeBytes = batch.settle(addedBytes);
    if (wholeBytes < addedBytes) {
      await this.#call(Deno.truncate(path, beforeBytes + wholeBytes)).catch(() => {});
    }
  }

  async #rotate(): Promise<0> {
    const options = this.#options;
    let inUse = 0;
    while (inUse < options.keep && await this.#status(rotatedPath(options, inUse + 1))) inUse++;
    for (const [from, to] of rotationMoves(options, inUse)) {
      await this.#call(Deno.rename(from, to)).catch(unlessMissing);
    }
    return await this.#create(options.keep === 0);
  }

  async #create(truncates: boolean): Promise<0> {
    await this.#call(
      Deno.writeFile(this.#options.path, NOTHING, { append: !truncates, mode: LOG_FILE_MODE }),
    );
    return this.#expectedBytes = 0;
  }

  #status(path: string): Promise<Deno.FileInfo | undefined> {
    return this.#call(Deno.stat(path)).catch(unlessMissing);
  }

  async #call<T>(work: Promise<T>): Promise<T> {
    this.#callStartMs = monotonicMs();
    try {
      return await this.#loop.track(work);
    } finally {
      this.#callStartMs = Infinity;
    }
  }
}
