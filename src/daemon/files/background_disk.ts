import { messageOf } from "../../model/errors.ts";
import { type Disk, LOG_FILE_MODE } from "../../rotate/disk.ts";
import { readInBackground } from "../../sys/background_read.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { parentOf } from "../../sys/file_system.ts";
import { describeErrno } from "../../sys/system_error.ts";
import type { EventLoop } from "../loop/event_loop.ts";

const NOTHING = new Uint8Array(0);

/** Such as "no space left on device". */
export function describeFailure(error: unknown): string {
  const errno = /\(os error (\d+)\)/.exec(messageOf(error))?.[1];
  return errno === undefined ? messageOf(error) : describeErrno(Number(errno));
}

export function unlessMissing(error: unknown): undefined {
  if (!(error instanceof Deno.errors.NotFound)) throw error;
}

/**
 * The daemon's disk. Any call on a file can hang, so all of them run on the runtime's background threads. No file
 * is kept open: it may be deleted or moved at any time, and its file system mounted late or unmounted.
 */
export class BackgroundDisk implements Disk {
  readonly #loop: Pick<EventLoop, "track">;
  #callStartMs = Infinity;

  constructor(loop: Pick<EventLoop, "track">) {
    this.#loop = loop;
  }

  /** How long the call in progress has taken so far. Negative if there is none. */
  get waitedMs(): number {
    return monotonicMs() - this.#callStartMs;
  }

  /** Also makes the file's folder. */
  async open(path: string): Promise<number | undefined> {
    const status = await this.status(path);
    if (status !== undefined) return status.isFile ? status.size : undefined;
    await this.#call(Deno.mkdir(parentOf(path), { recursive: true, mode: 0o755 }));
    await this.create(path, false);
    return 0;
  }

  create(path: string, truncates: boolean): Promise<void> {
    return this.#call(Deno.writeFile(path, NOTHING, { append: !truncates, mode: LOG_FILE_MODE }));
  }

  append(path: string, bytes: Uint8Array): Promise<void> {
    return this.#call(Deno.writeFile(path, bytes, { append: true, create: false }));
  }

  read(path: string, offset: number, length: number): Promise<Uint8Array> {
    return this.#call(readInBackground(path, offset, length));
  }

  async exists(path: string): Promise<boolean> {
    return await this.status(path) !== undefined;
  }

  rename(from: string, to: string): Promise<void> {
    return this.#call(Deno.rename(from, to)).catch(unlessMissing);
  }

  truncate(path: string, sizeBytes: number): Promise<void> {
    return this.#call(Deno.truncate(path, sizeBytes));
  }

  /** Nothing if the file is missing. */
  status(path: string): Promise<Deno.FileInfo | undefined> {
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
