import { assert } from "../../model/invariant.ts";
import { OutputBuffer } from "../../print/output_buffer.ts";
import type { FileSource } from "./file_source.ts";

const MAX_ENTRIES = 16_384;
/** A batch takes at least this much before it is full, so that a flood needs few writes. */
const MIN_FULL_BYTES = 256 * 1024;

/** Formatted entries on their way to a file. It knows where each ends, so that any number can be written. */
export class Batch {
  readonly text: OutputBuffer = new OutputBuffer();
  readonly #sources: readonly FileSource[];
  readonly #fullBytes: number;
  /** For each entry: where its text ends, its buffer's number, and the position after it. */
  readonly #ends = new Uint32Array(MAX_ENTRIES);
  readonly #buffers = new Uint8Array(MAX_ENTRIES);
  readonly #positions = new Float64Array(MAX_ENTRIES);
  #count = 0;
  #writtenCount = 0;

  constructor(sources: readonly FileSource[], holdBytes: number) {
    this.#sources = sources;
    this.#fullBytes = Math.max(MIN_FULL_BYTES, holdBytes);
  }

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  get isFull(): boolean {
    return this.#count === MAX_ENTRIES || this.text.length >= this.#fullBytes;
  }

  /** Records that the entry which `source` last took has been added to `text`. */
  mark(source: FileSource): void {
    this.#ends[this.#count] = this.text.length;
    this.#buffers[this.#count] = source.buffer.id;
    this.#positions[this.#count] = source.taken;
    this.#count++;
  }

  /** The unwritten entries up to the one that fills `roomBytes`, which is where dlogutil would rotate. */
  upTo(roomBytes: number): Uint8Array {
    const start = this.#endOf(this.#writtenCount);
    let count = this.#writtenCount + 1;
    while (count < this.#count && this.#endOf(count) - start < roomBytes) count++;
    return this.text.bytes.subarray(start, this.#endOf(count));
  }

  /** Records as written the entries that lie wholly within the next `sizeBytes` of text. Returns their size. */
  markWritten(sizeBytes: number): number {
    const first = this.#writtenCount;
    const start = this.#endOf(first);
    let count = first;
    while (count < this.#count && this.#endOf(count + 1) - start <= sizeBytes) count++;
    const writtenBytes = this.#endOf(count) - start;
    this.#writtenCount = count;
    if (count === this.#count) {
      this.#count = 0;
      this.#writtenCount = 0;
      this.text.clear();
    }
    for (const source of this.#sources) {
      source.written = this.isEmpty ? source.taken : this.#after(source, first, count);
    }
    return writtenBytes;
  }

  /** How far `source` is written, now that the entries from `first` up to `count` are. */
  #after(source: FileSource, first: number, count: number): number {
    const index = this.#buffers.subarray(first, count).lastIndexOf(source.buffer.id);
    if (index < 0) return source.written;
    const position = this.#positions[first + index];
    assert(position !== undefined, "an entry is outside its batch");
    return position;
  }

  /** Where the text of the first `count` entries ends. */
  #endOf(count: number): number {
    const end = count === 0 ? 0 : this.#ends[count - 1];
    assert(end !== undefined, "an entry is outside its batch");
    return end;
  }
}
