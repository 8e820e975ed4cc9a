import { OutputBuffer } from "../../print/output_buffer.ts";
import type { Lane } from "./file_source.ts";

const MAX_ENTRIES = 16_384;
/** A batch takes at least this much before it is full, so that a flood needs few writes. */
const MIN_FULL_BYTES = 256 * 1024;

/** Formatted entries on their way to a file. It knows where each ends, so that any number can be written. */
export class Batch {
  readonly text: OutputBuffer = new OutputBuffer();
  readonly #lanes: readonly Lane[];
  readonly #fullBytes: number;
  /** For each entry: where its text ends, its buffer's number, and the position after it. */
  readonly #ends = new Uint32Array(MAX_ENTRIES);
  readonly #buffers = new Uint8Array(MAX_ENTRIES);
  readonly #positions = new Float64Array(MAX_ENTRIES);
  #count = 0;
  #writtenCount = 0;

  constructor(lanes: readonly Lane[], holdBytes: number) {
    this.#lanes = lanes;
    this.#fullBytes = Math.max(MIN_FULL_BYTES, holdBytes);
  }

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  get isFull(): boolean {
    return this.#count === MAX_ENTRIES || this.text.length >= this.#fullBytes;
  }

  /** Records that the entry which `lane` last took has been added to `text`. */
  mark(lane: Lane): void {
    this.#ends[this.#count] = this.text.length;
    this.#buffers[this.#count] = lane.buffer.id;
    this.#positions[this.#count++] = lane.taken;
  }

  /** The unwritten entries up to the one that fills `roomBytes`, which is where dlogutil would rotate. */
  upTo(roomBytes: number): Uint8Array {
    const start = this.#endOf(this.#writtenCount);
    let count = this.#writtenCount + 1;
    while (count < this.#count && this.#endOf(count) - start < roomBytes) count++;
    return this.text.bytes.subarray(start, this.#endOf(count));
  }

  /** Accounts for the whole entries among the next `sizeBytes`, and returns their size. */
  settle(sizeBytes: number): number {
    const first = this.#writtenCount;
    const start = this.#endOf(first);
    let count = first;
    while (count < this.#count && this.#endOf(count + 1) - start <= sizeBytes) count++;
    const settledBytes = this.#endOf(count) - start;
    this.#writtenCount = count;
    if (count === this.#count) {
      this.#count = this.#writtenCount = 0;
      this.text.clear();
    }
    for (const lane of this.#lanes) {
      lane.written = this.isEmpty ? lane.taken : this.#after(lane, first, count);
    }
    return settledBytes;
  }

  #after(lane: Lane, first: number, count: number): number {
    const index = this.#buffers.subarray(first, count).lastIndexOf(lane.buffer.id);
    return index < 0 ? lane.written : this.#positions[first + index]!;
  }

  #endOf(count: number): number {
    return count === 0 ? 0 : this.#ends[count - 1]!;
  }
}
