// Each call is made on another thread, whose errno cannot be read, so a failure has no cause.
import { Open } from "./fd.ts";
import { bindLibc, cString } from "./libc.ts";

const O_DSYNC = 0o10000;

const libc = bindLibc({
  open: { parameters: ["buffer", "i32"], result: "i32", nonblocking: true },
  pwrite: { parameters: ["i32", "buffer", "u32", "i64"], result: "i32", nonblocking: true },
  fsync: { parameters: ["i32"], result: "i32", nonblocking: true },
  close: { parameters: ["i32"], result: "i32", nonblocking: true },
});

/** A file or folder in which a write returns only once it is on the disk. So writing and syncing take one wake-up. */
export class SyncedFile {
  readonly #fd: number;

  private constructor(fd: number) {
    this.#fd = fd;
  }

  /** Opens what exists, and syncs it. */
  static async open(
    path: string,
    access: typeof Open.READ | typeof Open.WRITE,
  ): Promise<SyncedFile | undefined> {
    const fd = await libc().open(cString(path), access | O_DSYNC | Open.NONBLOCK | Open.CLOSE_ON_EXEC);
    if (fd < 0) return undefined;
    const file = new SyncedFile(fd);
    if (await libc().fsync(fd) === 0) return file;
    await file.close();
  }

  /** Whether all of it was written. */
  async write(bytes: Uint8Array<ArrayBuffer>, offset: number): Promise<boolean> {
    return await libc().pwrite(this.#fd, bytes, bytes.length, BigInt(offset)) === bytes.length;
  }

  async close(): Promise<void> {
    await libc().close(this.#fd);
  }
}
