// A copy of the open chunk's names, for the ring's next owner. The ring's layout has no room of its own for them, so
// the copy lies in the gap between the chunk's two parts, and is moved before either grows into it.
import type { RawEntry } from "../../model/raw_entry.ts";
import { type ChunkEncoder, MAX_CHUNK_BYTES, MAX_OVERHEAD_BYTES } from "./chunk.ts";
import { MAX_NAMES_BYTES } from "./chunk_names.ts";
import type { RingHeader } from "./ring_header.ts";

const LENGTHS = 2 * MAX_NAMES_BYTES;
/** What an f64 has left beside an offset and a length. */
const CHECKSUMS = 2 ** 53 / MAX_CHUNK_BYTES / LENGTHS;

/** The sequence number is in it so that another chunk's names do not pass. */
function checksum(records: Uint8Array, openSequence: number): number {
  let sum = openSequence | 0;
  for (let at = 0; at < records.length; at++) sum = (Math.imul(sum, 31) + records[at]!) | 0;
  return (sum >>> 0) % CHECKSUMS;
}

export class OpenNames {
  readonly #header: RingHeader;
  readonly #chunk: ChunkEncoder;
  #at = 0;
  #length = 0;
  #checksum = 0;

  constructor(header: RingHeader, chunk: ChunkEncoder) {
    this.#header = header;
    this.#chunk = chunk;
  }

  /** What the last owner saved. It is empty if that was a release without names, which may have overwritten them. */
  load(openSequence: number): Uint8Array {
    const place = this.#header.namesPlace;
    const at = place % MAX_CHUNK_BYTES;
    const length = Math.floor(place / MAX_CHUNK_BYTES) % LENGTHS;
    const records = this.#chunk.area.slice(at, at + length);
    const isWhole = checksum(records, openSequence) === Math.floor(place / MAX_CHUNK_BYTES / LENGTHS);
    return isWhole ? records : new Uint8Array(0);
  }

  /** Call it before each append. */
  makeWay(entry: RawEntry): void {
    if (this.#length === 0) return;
    const chunk = this.#chunk;
    const textEnd = chunk.textBytes + entry.tagLength + entry.messageLength + MAX_OVERHEAD_BYTES;
    const metaStart = chunk.area.length - chunk.metaBytes - MAX_OVERHEAD_BYTES;
    const isInTheWay = textEnd > this.#at || metaStart < this.#at + this.#length;
    if (isInTheWay && chunk.fits(entry)) this.#put(textEnd, metaStart);
  }

  /** Call it before each commit. */
  save(openSequence: number): void {
    const { area, names, textBytes, metaBytes } = this.#chunk;
    if (names.length === this.#length) return;
    this.#length = names.length;
    this.#checksum = checksum(names.records, openSequence);
    this.#put(textBytes, area.length - metaBytes);
  }

  #put(gapStart: number, gapEnd: number): void {
    this.#at = (gapStart + gapEnd - this.#length) >> 1;
    this.#chunk.area.set(this.#chunk.names.records.subarray(0, this.#length), this.#at);
    this.#header.namesPlace = (this.#checksum * LENGTHS + this.#length) * MAX_CHUNK_BYTES + this.#at;
  }
}
