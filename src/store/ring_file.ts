import { messageOf } from "../model/errors.ts";
import { assert } from "../model/invariant.ts";
import { DamagedRingError, MIN_RING_BYTES } from "../protocol/native/ring_header.ts";
import { Errno } from "../sys/errno.ts";
import { close, Open, open } from "../sys/fd.ts";
import { fileStatus, rename } from "../sys/file_system.ts";
import { allocateFile, mapFile, type Mapping } from "../sys/memory_map.ts";
import { replaceFile } from "../sys/replace_file.ts";
import { check, SystemError } from "../sys/system_error.ts";
import { Ring } from "./ring.ts";

interface MappedRing {
  mapping: Mapping;
  ring: Ring;
}

/** A ring in a mapped file, which outlives the process. */
export class RingFile {
  readonly #path: string;
  #current: MappedRing | undefined;
  /** Why the file that was there could not be adopted, and where it is now. */
  readonly damage: string | undefined;

  /** Adopts the ring at `path`, resized if need be, or makes one. A damaged one is moved to `PATH.damaged`. */
  constructor(path: string, sizeBytes: number) {
    this.#path = path;
    const fd = open(path, Open.READ_WRITE | Open.NO_FOLLOW);
    if (fd !== -Errno.ENOENT) {
      check(fd, `open ${path}`);
      try {
        this.#current = this.#adopt(fd);
      } catch (error) {
        if (error instanceof SystemError) throw error;
        check(rename(path, `${path}.damaged`), `set ${path} aside`);
        this.damage = `${messageOf(error)}; it was moved to ${path}.damaged`;
      } finally {
        close(fd);
      }
    }
    if (this.#current?.ring.capacityBytes !== sizeBytes) this.resize(sizeBytes);
  }

  /** Replaced by {@link resize}, after which the old one must not be touched. */
  get ring(): Ring {
    assert(this.#current !== undefined, "a ring file has no ring");
    return this.#current.ring;
  }

  /** Builds the new ring under another name, so that a kill leaves the old one whole. */
  resize(sizeBytes: number): void {
    const old = this.#current;
    let resized: MappedRing | undefined;
    const result = replaceFile(this.#path, (fd) => {
      check(allocateFile(fd, sizeBytes), `allocate ${sizeBytes} bytes for ${this.#path}`);
      const mapping = this.#map(fd, sizeBytes);
      const ring = old === undefined ? Ring.create(mapping.buffer) : old.ring.copyTo(mapping.buffer);
      resized = { mapping, ring };
    });
    check(result, `create ${this.#path}`);
    this.#current = resized;
    old?.mapping.unmap();
  }

  #adopt(fd: number): MappedRing {
    const status = fileStatus(fd);
    if (typeof status === "number") throw new SystemError(`examine ${this.#path}`, status);
    if (status.sizeBytes < MIN_RING_BYTES || status.sizeBytes >= 2 ** 31) {
      throw new DamagedRingError("its size is impossible");
    }
    const mapping = this.#map(fd, status.sizeBytes);
    try {
      return { mapping, ring: Ring.adopt(mapping.buffer) };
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
