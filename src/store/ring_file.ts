import { messageOf } from "../model/errors.ts";
import { DamagedRingError, MIN_RING_BYTES } from "../protocol/native/ring_header.ts";
import { Errno } from "../sys/errno.ts";
import { close, Open, open } from "../sys/fd.ts";
import { fileStatus, rename, unlink } from "../sys/file_system.ts";
import { allocateFile, mapFile, type Mapping } from "../sys/memory_map.ts";
import { check, SystemError } from "../sys/system_error.ts";
import { Ring } from "./ring.ts";

/** A ring in a mapped file, which outlives the process. */
export class RingFile {
  readonly #path: string;
  #mapping: Mapping | undefined;
  #ring!: Ring;
  /** Why the file that was there could not be adopted, and where it is now. */
  readonly damage: string | undefined;

  /** Adopts the ring at `path`, resized if need be, or makes one. A damaged one is moved to `PATH.damaged`. */
  constructor(path: string, sizeBytes: number) {
    this.#path = path;
    const fd = open(path, Open.READ_WRITE | Open.NO_FOLLOW);
    if (fd !== -Errno.ENOENT) {
      check(fd, `open ${path}`);
      try {
        this.#adopt(fd);
      } catch (error) {
        if (error instanceof SystemError) throw error;
        check(rename(path, `${path}.damaged`), `set ${path} aside`);
        this.damage = `${messageOf(error)}; it was moved to ${path}.damaged`;
      } finally {
        close(fd);
      }
    }
    if (this.#mapping?.buffer.byteLength !== sizeBytes) this.resize(sizeBytes);
  }

  /** Replaced by {@link resize}, after which the old one must not be touched. */
  get ring(): Ring {
    return this.#ring;
  }

  /** Builds the new ring under another name, so that a kill leaves the old one whole. */
  resize(sizeBytes: number): void {
    const draft = `${this.#path}.new`;
    unlink(draft);
    const fd = check(open(draft, Open.READ_WRITE | Open.CREATE | Open.EXCLUSIVE, 0o600), `create ${draft}`);
    try {
      check(allocateFile(fd, sizeBytes), `allocate ${sizeBytes} bytes for ${this.#path}`);
      const mapping = this.#map(fd, sizeBytes);
      const ring = this.#mapping === undefined
        ? Ring.create(mapping.buffer)
        : this.#ring.copyTo(mapping.buffer);
      check(rename(draft, this.#path), `replace ${this.#path}`);
      this.#mapping?.unmap();
      this.#mapping = mapping;
      this.#ring = ring;
    } finally {
      close(fd);
      unlink(draft);
    }
  }

  #adopt(fd: number): void {
    const status = fileStatus(fd);
    if (typeof status === "number") throw new SystemError(`examine ${this.#path}`, status);
    if (status.sizeBytes < MIN_RING_BYTES || status.sizeBytes >= 2 ** 31) {
      throw new DamagedRingError("its size is impossible");
    }
    const mapping = this.#map(fd, status.sizeBytes);
    try {
      this.#ring = Ring.adopt(mapping.buffer);
      this.#mapping = mapping;
    } catch (error) {
      mapping.unmap();
      throw error;
    }
  }

  #map(fd: number, sizeBytes: number): Mapping {
    const mapping = mapFile(fd, sizeBytes);
    if (typeof mapping === "number") throw new SystemError(`map ${this.#path}`, mapping);
    return mapping;
  }
}
