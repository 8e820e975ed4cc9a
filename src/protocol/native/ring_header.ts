// A ring's memory is this header, the open chunk, then a circular area of sealed chunks. The header has two
// copies of the state. A commit fills the spare one and then switches over with a single store, so a kill at
// any instruction leaves one that is whole. See docs/formats.md.
import { MAX_CHUNK_BYTES } from "./chunk.ts";

export const RING_FORMAT_VERSION = 1;
export const RING_HEADER_BYTES = 256;
export const MIN_RING_BYTES = 16 * 1024;

/** "DLRG" */
const MAGIC = 0x47524c44;
const At = {
  MAGIC: 0,
  VERSION: 4,
  SIZE: 8,
  OPEN_AREA: 12,
  ID: 16,
  ACTIVE_STATE: 24,
  IN_TRANSIT: 28,
  NAMES: 56,
  STATES: 64,
} as const;
const STATE_FIELDS = [
  "headOffset",
  "sealedBytes",
  "firstSequence",
  "openSequence",
  "openCount",
  "openTextBytes",
  "openMetaBytes",
  "openChecksum",
  "sourcePosition",
] as const;
const STATE_BYTES = 96;
const STATE_CHECKSUM_AT = STATE_FIELDS.length * 8;

/** Everything that a commit makes durable at once. Each field is stored as an f64. */
export type RingState = Record<(typeof STATE_FIELDS)[number], number>;

/** Memory that does not hold a usable ring. */
export class DamagedRingError extends Error {
  override name = "DamagedRingError";
}

export class RingHeader {
  readonly #view: DataView;
  readonly #words: Int32Array;

  constructor(memory: ArrayBuffer) {
    if (memory.byteLength < MIN_RING_BYTES) throw new DamagedRingError("it is too short");
    this.#view = new DataView(memory);
    this.#words = new Int32Array(memory, 0, RING_HEADER_BYTES / 4);
  }

  /** Random, so that a reader can tell a new ring from the one that it was reading. */
  get id(): number {
    return this.#view.getFloat64(At.ID, true);
  }

  get openAreaBytes(): number {
    return this.#view.getUint32(At.OPEN_AREA, true);
  }

  get hasEntriesInTransit(): boolean {
    return this.#words[At.IN_TRANSIT / 4] !== 0;
  }

  set hasEntriesInTransit(hasEntriesInTransit: boolean) {
    Atomics.store(this.#words, At.IN_TRANSIT / 4, Number(hasEntriesInTransit));
  }

  /** Where the open chunk's names are, and their checksum, in one number so that one store changes it all. */
  get namesPlace(): number {
    return this.#view.getFloat64(At.NAMES, true);
  }

  set namesPlace(place: number) {
    this.#view.setFloat64(At.NAMES, place, true);
  }

  /** Makes the header of an empty ring, which is valid after its first commit. */
  format(id: number): void {
    const sizeBytes = this.#view.byteLength;
    this.#words.fill(0);
    this.#view.setUint32(At.MAGIC, MAGIC, true);
    this.#view.setUint32(At.VERSION, RING_FORMAT_VERSION, true);
    this.#view.setUint32(At.SIZE, sizeBytes, true);
    this.#view.setUint32(At.OPEN_AREA, Math.min(MAX_CHUNK_BYTES, (sizeBytes >> 3) & ~3), true);
    this.#view.setFloat64(At.ID, id, true);
  }

  commit(state: RingState): void {
    const spare = 1 - this.#words[At.ACTIVE_STATE / 4]!;
    const start = At.STATES + spare * STATE_BYTES;
    for (let index = 0; index < STATE_FIELDS.length; index++) {
      this.#view.setFloat64(start + index * 8, state[STATE_FIELDS[index]!], true);
    }
    this.#view.setInt32(start + STATE_CHECKSUM_AT, this.#checksum(start), true);
    Atomics.store(this.#words, At.ACTIVE_STATE / 4, spare);
  }

  /** The state of the last commit. */
  load(): RingState {
    const view = this.#view;
    if (view.getUint32(At.MAGIC, true) !== MAGIC) throw new DamagedRingError("it is not a ring");
    const version = view.getUint32(At.VERSION, true);
    if (version !== RING_FORMAT_VERSION) {
      throw new DamagedRingError(`its format version ${version} is unknown to this release`);
    }
    if (view.getUint32(At.SIZE, true) !== view.byteLength) throw new DamagedRingError("its size has changed");
    const active = view.getUint32(At.ACTIVE_STATE, true);
    const start = At.STATES + active * STATE_BYTES;
    if (active > 1 || view.getInt32(start + STATE_CHECKSUM_AT, true) !== this.#checksum(start)) {
      throw new DamagedRingError("its header fails its checksum");
    }
    return Object.fromEntries(
      STATE_FIELDS.map((field, index) => [field, view.getFloat64(start + index * 8, true)]),
    ) as RingState;
  }

  #checksum(stateAt: number): number {
    let sum = 0;
    for (let at = 0; at < At.ACTIVE_STATE; at += 4) sum = (Math.imul(sum, 31) + this.#words[at / 4]!) | 0;
    for (let at = 0; at < STATE_CHECKSUM_AT; at += 4) {
      sum = (Math.imul(sum, 31) + this.#words[(stateAt + at) / 4]!) | 0;
    }
    return sum;
  }
}
