import { assert } from "../model/invariant.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { markTruncated } from "../model/utf8.ts";
import { ChunkDecoder, ChunkEncoder, MAX_CHUNK_BYTES } from "../protocol/native/chunk.ts";
import { OpenChecksum } from "../protocol/native/open_checksum.ts";
import { OpenNames } from "../protocol/native/open_names.ts";
import { DamagedRingError, RING_HEADER_BYTES, RingHeader } from "../protocol/native/ring_header.ts";
import {
  type ChunkContent,
  MAX_SEALED_BYTES,
  seal,
  SEALED_HEADER_BYTES,
  type SealedHeader,
  sealedHeader,
  unseal,
} from "../protocol/native/sealed_chunk.ts";

/** Where a sealed chunk is in the circular area. */
export interface ChunkPlace extends SealedHeader {
  offset: number;
}

/** Room to leave for a tag, headers and zstd's worst case when one message must fill a small ring. */
const LONE_ENTRY_SLACK_BYTES = 1024;
const COPY_STEP_BYTES = 4 * 1024 * 1024;
/** Storing a chunk, however small, takes about as long as copying this much. */
const CHUNK_COST_BYTES = 2048;
const MIN_CHUNKS = 8;
const scratch = new Uint8Array(MAX_SEALED_BYTES);

/** Entries with consecutive sequence numbers, kept compressed in a fixed piece of memory. The oldest chunk makes room. */
export class Ring {
  /** The owner's place in its own input, such as the kernel's sequence number. It is committed with the entries. */
  sourcePosition = 0;
  /** Called before every commit, also those that an append makes. It may set `sourcePosition`. */
  beforeCommit: ((ring: Ring) => void) | undefined;
  readonly #header: RingHeader;
  readonly #open: ChunkEncoder;
  readonly #checksum: OpenChecksum;
  readonly #names: OpenNames;
  readonly #circle: Uint8Array;
  readonly #chunks: ChunkPlace[] = [];
  #sealedBytes = 0;
  #openSequence = 0;
  #clears = 0;

  private constructor(memory: ArrayBuffer, header: RingHeader) {
    this.#header = header;
    this.#open = new ChunkEncoder(new Uint8Array(memory, RING_HEADER_BYTES, header.openAreaBytes));
    this.#checksum = new OpenChecksum(this.#open.area);
    this.#names = new OpenNames(header, this.#open);
    this.#circle = new Uint8Array(memory, RING_HEADER_BYTES + header.openAreaBytes);
  }

  /** Makes an empty ring in `memory`. */
  static create(memory: ArrayBuffer, id: number = 1 + Math.floor(Math.random() * 2 ** 52)): Ring {
    const header = new RingHeader(memory);
    header.format(id);
    const ring = new Ring(memory, header);
    ring.commit();
    return ring;
  }

  /** Takes over the ring in `memory` as it was last committed, or throws if any of it is damaged. */
  static adopt(memory: ArrayBuffer): Ring {
    const header = new RingHeader(memory);
    const state = header.load();
    const ring = new Ring(memory, header);
    const decoder = new ChunkDecoder(new Uint8Array(MAX_CHUNK_BYTES));
    ring.sourcePosition = state.sourcePosition;
    ring.#openSequence = state.firstSequence;
    while (ring.#sealedBytes < state.sealedBytes) {
      ring.#adoptSealed(state.headOffset + ring.#sealedBytes, decoder);
    }
    if (ring.#openSequence !== state.openSequence) {
      throw new DamagedRingError("its chunks are out of sequence");
    }
    if (ring.#checksum.update(state.openTextBytes, state.openMetaBytes) !== state.openChecksum) {
      throw new DamagedRingError("its newest entries fail their checksum");
    }
    // Encoding the open chunk again writes the same bytes, and tells the encoder which entry the next follows.
    const copy = new ChunkDecoder(ring.#open.area.slice());
    copy.textBytes = state.openTextBytes;
    copy.metaBytes = state.openMetaBytes;
    copy.names.add(ring.#names.load(state.openSequence));
    while (copy.next()) {
      if (!ring.#open.fits(copy.entry)) {
        // The first release fills the room that names need.
        ring.#open.names.reset();
        copy.names.reset();
        copy.entry.process = "";
      }
      ring.#open.append(copy.entry);
    }
    if (ring.#open.count !== state.openCount) throw new DamagedRingError("its newest entries are incomplete");
    // The first release could store a priority that reads back as another, so the bytes may have changed.
    ring.#checksum.reset();
    ring.commit();
    return ring;
  }

  get id(): number {
    return this.#header.id;
  }

  get capacityBytes(): number {
    return this.#circle.buffer.byteLength;
  }

  get usedBytes(): number {
    return this.#sealedBytes + this.#open.textBytes + this.#open.metaBytes;
  }

  /** The oldest entry's sequence number. */
  get firstSequence(): number {
    return this.#chunks[0]?.firstSequence ?? this.#openSequence;
  }

  /** The sequence number of the open chunk's first entry. */
  get openSequence(): number {
    return this.#openSequence;
  }

  /** The sequence number that the next entry will get. */
  get nextSequence(): number {
    return this.#openSequence + this.#open.count;
  }

  get openChunk(): Readonly<ChunkContent> {
    return this.#open;
  }

  /** Set while the owner's death would lose entries that are on their way here. The next owner reads it. */
  get hasEntriesInTransit(): boolean {
    return this.#header.hasEntriesInTransit;
  }

  set hasEntriesInTransit(hasEntriesInTransit: boolean) {
    this.#header.hasEntriesInTransit = hasEntriesInTransit;
  }

  /** Adds an entry, which survives the process once {@link commit} has been called. */
  append(entry: RawEntry): void {
    this.#names.makeWay(entry);
    if (this.#open.append(entry)) return;
    this.#sealOpen();
    if (!this.#open.append(entry)) this.#appendAlone(entry);
  }

  commit(): void {
    this.beforeCommit?.(this);
    const { count, textBytes, metaBytes } = this.#open;
    this.#names.save(this.#openSequence);
    this.#header.commit({
      headOffset: this.#chunks[0]?.offset ?? 0,
      sealedBytes: this.#sealedBytes,
      firstSequence: this.firstSequence,
      openSequence: this.#openSequence,
      openCount: count,
      openTextBytes: textBytes,
      openMetaBytes: metaBytes,
      openChecksum: this.#checksum.update(textBytes, metaBytes),
      sourcePosition: this.sourcePosition,
    });
  }

  /** Forgets every entry and wipes its bytes. Sequence numbers go on. */
  clear(): void {
    this.#clears++;
    this.#chunks.length = 0;
    this.#sealedBytes = 0;
    this.#startChunk(this.nextSequence);
    this.#open.area.fill(0);
    this.#circle.fill(0);
  }

  /** The oldest sealed chunk that ends after `sequence`. */
  findSealed(sequence: number): ChunkPlace | undefined {
    let low = 0;
    for (let high = this.#chunks.length; low < high;) {
      const middle = (low + high) >> 1;
      const chunk = this.#chunks[middle];
      assert(chunk !== undefined, "a search left the list of chunks");
      if (chunk.firstSequence + chunk.count <= sequence) low = middle + 1;
      else high = middle;
    }
    return this.#chunks[low];
  }

  /** Copies a sealed chunk to the start of `into`, and returns that part. */
  copySealed({ offset, sizeBytes }: Pick<ChunkPlace, "offset" | "sizeBytes">, into: Uint8Array): Uint8Array {
    const untilWrap = this.#circle.subarray(offset, offset + sizeBytes);
    into.set(untilWrap);
    into.set(this.#circle.subarray(0, sizeBytes - untilWrap.length), untilWrap.length);
    return into.subarray(0, sizeBytes);
  }

  /** A ring of another size in `memory`, with this one's id and as many of its newest entries as fit. */
  copyTo(memory: ArrayBuffer): Ring {
    for (const steps = this.copyInSteps(memory);;) {
      const { done, value } = steps.next();
      if (done) return value;
    }
  }

  /** As {@link copyTo}, a few milliseconds at a time. This ring may change between the steps. */
  *copyInSteps(memory: ArrayBuffer): Generator<void, Ring> {
    const copy = Ring.create(memory, this.id);
    copy.#openSequence = this.#oldestWithin(copy.#circle.length);
    const sealed = new Uint8Array(MAX_SEALED_BYTES);
    for (let clears = this.#clears, stepBytes = 0;;) {
      if (clears !== this.#clears || copy.nextSequence < this.firstSequence) {
        clears = this.#clears;
        copy.clear();
        copy.#openSequence = this.firstSequence;
      }
      const chunk = this.findSealed(copy.nextSequence);
      if (chunk === undefined) break;
      copy.#appendSealed(this.copySealed(chunk, sealed));
      stepBytes += chunk.sizeBytes + CHUNK_COST_BYTES;
      if (stepBytes < COPY_STEP_BYTES) continue;
      stepBytes = 0;
      yield;
    }
    copy.sourcePosition = this.sourcePosition;
    copy.hasEntriesInTransit = this.hasEntriesInTransit;
    const open = new ChunkDecoder(this.#open.area);
    open.textBytes = this.#open.textBytes;
    open.metaBytes = this.#open.metaBytes;
    open.names.add(this.#open.names.records);
    while (open.next()) copy.append(open.entry);
    copy.commit();
    return copy;
  }

  /** Where the newest chunks that fill `sizeBytes` begin. */
  #oldestWithin(sizeBytes: number): number {
    let totalBytes = 0;
    return this.#chunks.findLast((chunk) => (totalBytes += chunk.sizeBytes) >= sizeBytes)?.firstSequence ??
      this.firstSequence;
  }

  /** Takes another ring's chunk as it is, unless evicting it whole would take too much of this ring at once. */
  #appendSealed(sealed: Uint8Array): void {
    if (sealed.length * MIN_CHUNKS <= this.#circle.length) {
      this.#sealOpen();
      return this.#store(sealed);
    }
    const decoder = new ChunkDecoder(new Uint8Array(MAX_CHUNK_BYTES));
    unseal(sealed, decoder);
    while (decoder.next()) this.append(decoder.entry);
  }

  #adoptSealed(position: number, decoder: ChunkDecoder): void {
    const offset = position % this.#circle.length;
    const chunk = {
      offset,
      ...sealedHeader(this.copySealed({ offset, sizeBytes: SEALED_HEADER_BYTES }, scratch)),
    };
    const maxBytes = Math.min(MAX_SEALED_BYTES, this.#circle.length - this.#sealedBytes);
    if (
      chunk.firstSequence !== this.#openSequence || chunk.sizeBytes <= SEALED_HEADER_BYTES ||
      chunk.sizeBytes > maxBytes
    ) {
      throw new DamagedRingError("a chunk's header is invalid");
    }
    unseal(this.copySealed(chunk, scratch), decoder);
    this.#chunks.push(chunk);
    this.#sealedBytes += chunk.sizeBytes;
    this.#openSequence += chunk.count;
  }

  #sealOpen(): void {
    if (this.#open.count > 0) this.#store(seal(this.#open, this.#openSequence, scratch));
  }

  /** For an entry that is larger than a small ring's open chunk. It is cut only if the whole ring is too small. */
  #appendAlone(entry: RawEntry): void {
    const lone = new ChunkEncoder(new Uint8Array(MAX_CHUNK_BYTES));
    lone.append(entry);
    const sealed = seal(lone, this.#openSequence, scratch);
    if (sealed.length <= this.#circle.length) return this.#store(sealed);
    const cut = Object.assign(new RawEntry(), entry);
    cut.useBytes(entry.bytes.slice());
    cut.messageLength = markTruncated(
      cut.messageBytes(),
      entry.messageLength,
      this.#circle.length - LONE_ENTRY_SLACK_BYTES,
    );
    this.#appendAlone(cut);
  }

  #store(sealed: Uint8Array): void {
    const circle = this.#circle;
    const offset = ((this.#chunks[0]?.offset ?? 0) + this.#sealedBytes) % circle.length;
    if (this.#sealedBytes + sealed.length > circle.length) {
      while (this.#sealedBytes + sealed.length > circle.length) {
        const oldest = this.#chunks.shift();
        assert(oldest !== undefined, "a chunk is larger than its ring");
        this.#sealedBytes -= oldest.sizeBytes;
      }
      // The evicted chunks must be forgotten before their bytes are overwritten.
      this.commit();
    }
    const untilWrap = sealed.subarray(0, circle.length - offset);
    circle.set(untilWrap, offset);
    circle.set(sealed.subarray(untilWrap.length));
    const chunk = { offset, ...sealedHeader(sealed) };
    this.#chunks.push(chunk);
    this.#sealedBytes += chunk.sizeBytes;
    this.#startChunk(chunk.firstSequence + chunk.count);
  }

  #startChunk(sequence: number): void {
    this.#openSequence = sequence;
    this.#open.reset();
    this.#checksum.reset();
    this.commit();
  }
}
