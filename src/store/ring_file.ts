import { messageOf } from "../model/errors.ts";
import { assert } from "../model/invariant.ts";
import { DamagedRingError, MIN_RING_BYTES } from "../protocol/native/ring_header.ts";
import { Errno } from "../sys/errno.ts";
import { close, Open, open } from "../sys/fd.ts";
import { fileStatus, rename, unlink } from "../sys/file_system.ts";
import { freeBytes } from "../sys/free_space.ts";
import { allocateFile, mapLastingFile, type Mapping } from "../sys/memory_map.ts";
import { replaceFile } from "../sys/replace_file.ts";
import { check, SystemError } from "../sys/system_error.ts";
import { Ring } from "./ring.ts";

const ALLOCATION_STEP_BYTES = 8 * 1024 * 1024;

interface MappedRing {
  mapping: Mapping;
  ring: Ring;
}

/** The size of a ring that cannot have the size it was given: the config's default. */
const FALLBACK_BYTES = 1024 * 1024;

/** Runs `action`, and returns what the system had against it. */
function failureOf(action: () => void): string | undefined {
  try {
    action();
  } catch (error) {
    if (!(error instanceof SystemError)) throw error;
    return error.message;
  }
}

/** A ring in a mapped file, which outlives the process. */
export class RingFile {
  readonly #path: string;
  #current: MappedRing | undefined;
  #isInFile = true;
  /** Why the file that was there could not be adopted, and where it is now. */
  damage: string | undefined;
  /** Why the ring is not as it was asked for, and what there is instead. */
  readonly shortfall: string | undefined;

  /**
   * Adopts the ring at `path`, resized if need be, or makes one. A damaged one is moved to `PATH.damaged`. Without
   * room, the ring keeps its old size, or else gets a small one, or else is in this process's memory alone.
   */
  constructor(path: string, sizeBytes: number) {
    this.#path = path;
    // A daemon that ended during a resize left this.
    unlink(`${path}.new`);
    const unopened = failureOf(() => this.#open());
    const failure = unopened ??
      (this.#current?.ring.capacityBytes === sizeBytes ? undefined : failureOf(() => this.resize(sizeBytes)));
    if (failure === undefined) return;
    const smallBytes = Math.min(sizeBytes, FALLBACK_BYTES);
    if (this.#current === undefined && unopened === undefined) failureOf(() => this.resize(smallBytes));
    if (this.#current === undefined) {
      const buffer = new ArrayBuffer(smallBytes);
      this.#current = {
        mapping: { buffer, unmap: () => {}, unmapInBackground: () => {} },
        ring: Ring.create(buffer),
      };
      this.#isInFile = false;
    }
    const caveat = this.#isInFile ? "" : ", and a restart will empty it";
    this.shortfall = `${failure}; the ring has ${this.ring.capacityBytes} bytes${caveat}`;
  }

  get isDeleted(): boolean {
    return this.#isInFile && fileStatus(this.#path) === -Errno.ENOENT;
  }

  /** Puts a copy in the place of a file that was deleted. The copy does not follow later changes. */
  restore(): void {
    if (this.isDeleted) replaceFile(this.#path, new Uint8Array(this.#current!.mapping.buffer));
  }

  /** Replaced by {@link resize}, after which the old one must not be touched. */
  get ring(): Ring {
    assert(this.#current !== undefined, "a ring file has no ring");
    return this.#current.ring;
  }

  resize(sizeBytes: number): void {
    Array.from(this.resizeInSteps(sizeBytes));
  }

  /**
   * Builds the new ring under another name, so that a kill leaves the old one whole. Each step takes a few
   * milliseconds, and the old ring may be used between them.
   */
  *resizeInSteps(sizeBytes: number): Generator<void> {
    const old = this.#current;
    const allocating = `allocate ${sizeBytes} bytes for ${this.#path}`;
    // Finding out by trying would fill the file system for everybody, if only for a moment.
    if (sizeBytes > freeBytes(this.#path)) throw new SystemError(allocating, Errno.ENOSPC);
    const draftPath = `${this.#path}.new`;
    const fd = check(
      open(draftPath, Open.READ_WRITE | Open.CREATE | Open.EXCLUSIVE, 0o600),
      `create ${this.#path}`,
    );
    let mapping: Mapping | undefined;
    try {
      for (let at = 0; at < sizeBytes; at += ALLOCATION_STEP_BYTES) {
        if (at > 0) yield;
        const result = allocateFile(fd, Math.min(ALLOCATION_STEP_BYTES, sizeBytes - at), at);
        check(result, allocating);
      }
      mapping = this.#map(fd, sizeBytes);
      const ring = old === undefined
        ? Ring.create(mapping.buffer)
        : yield* old.ring.copyInSteps(mapping.buffer);
      check(rename(draftPath, this.#path), `create ${this.#path}`);
      this.#current = { mapping, ring };
      mapping = old?.mapping;
    } finally {
      unlink(draftPath);
      close(fd);
      // Freeing a large file's pages takes tens of milliseconds.
      if (mapping !== undefined && mapping.buffer.byteLength > ALLOCATION_STEP_BYTES) {
        mapping.unmapInBackground();
      } else mapping?.unmap();
    }
  }

  #open(): void {
    const path = this.#path;
    const fd = open(path, Open.READ_WRITE | Open.NO_FOLLOW);
    if (fd === -Errno.ENOENT) return;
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
    const mapping = mapLastingFile(fd, sizeBytes);
    if (typeof mapping === "number") throw new SystemError(`map ${this.#path}`, mapping);
    return mapping;
  }
}
