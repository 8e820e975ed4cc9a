// The readers' protocol: copy first, then check that the block was not recycled meanwhile.
import { padded, viewOf } from "../../model/bytes.ts";
import { NS_PER_SECOND } from "../../model/timestamp.ts";
import {
  BLOCK_BYTES,
  BLOCK_HEADER_BYTES,
  BLOCK_ROOM_BYTES,
  BlockWord,
  RecordAt,
  recordBytes,
  State,
  usedBytes,
} from "../../protocol/native/region.ts";
import type { Region } from "./region.ts";

/** A copy up to this size is kept for the next scan. */
const MAX_KEPT_BYTES = 1024 * 1024;
/** The bytes read of a block that has not been seen leased. */
const UNSEEN = -1;

/** Stands among the records where the scan came too late for some. */
export const GAP = -1;

/** A reader that is off the CPU for a whole lap during its first scan copies nothing, and tries again. */
const MAX_FIRST_SCANS = 8;

const barrier = new Int32Array(1);

/** Copies one buffer's new records out of the region, scan after scan. */
export class Scanner {
  /** The last scan's copy. Each {@link BLOCK_BYTES} of it are a block's header and its new records. */
  bytes: Uint8Array = new Uint8Array(0);
  view: DataView = viewOf(this.bytes);
  /** Where the last scan's records are in `bytes`, by time between gaps. Each has been checked to fit its block. */
  records: number[] = [];
  /** Whether it met bytes that are no records. */
  foundDamage = false;
  readonly #region: Region;
  readonly #buffer: number;
  /** The blocks that may still get records, in ticket order, and how many bytes of each have been read. */
  readonly #watched = new Map<number, number>();
  #nextTicket: number;
  #leaseCount: number;
  #copiedBytes = 0;
  /** The records since the last gap. */
  #unsorted: number[] = [];
  #isFirstScan = true;

  constructor(region: Region, buffer: number) {
    this.#region = region;
    this.#buffer = buffer;
    this.#leaseCount = region.leaseCount(buffer);
    this.#nextTicket = region.firstTicket(buffer);
  }

  /** Every record of the blocks before this ticket has been in a scan. */
  get doneTicket(): number {
    return this.#watched.keys().next().value ?? this.#nextTicket;
  }

  /** Without `keeps`, it only moves past the records. */
  scan(keeps = true): void {
    for (let scans = 1; scans <= MAX_FIRST_SCANS; scans++) {
      this.#scanOnce(keeps);
      const foundNothing = this.#isFirstScan && keeps && this.records.length === 0 && !this.foundDamage;
      if (!foundNothing || this.#region.nextTicket() === this.#nextTicket) break;
    }
    this.#isFirstScan = false;
  }

  #scanOnce(keeps: boolean): void {
    const region = this.#region;
    const leaseCount = region.leaseCount(this.#buffer);
    // Read before the blocks, so that no writer's later block is copied without the end of its earlier one.
    const end = region.nextTicket();
    this.records = [];
    this.#copiedBytes = 0;
    this.foundDamage = false;
    this.#watchUpTo(end);
    const wantedBytes = keeps ? this.#watched.size * BLOCK_BYTES : 0;
    if (this.bytes.length < wantedBytes || this.bytes.length > MAX_KEPT_BYTES) {
      this.bytes = new Uint8Array(wantedBytes);
      this.view = viewOf(this.bytes);
    }
    for (const [ticket, readBytes] of this.#watched) {
      if (!this.#visit(ticket, readBytes, keeps)) this.#judgeMissing(ticket, readBytes, end);
    }
    this.#leaseCount = leaseCount;
    this.#sort();
  }

  #watchUpTo(end: number): void {
    if (end < this.#nextTicket) {
      this.foundDamage = true;
      this.#watched.clear();
      this.#nextTicket = end;
    }
    const first = Math.max(this.#nextTicket, end - this.#region.blockCount);
    if (first > this.#nextTicket) this.#noteRecycled(UNSEEN);
    for (let ticket = first; ticket < end; ticket++) this.#watched.set(ticket, UNSEEN);
    this.#nextTicket = end;
  }

  /** Returns false if the block does not have this ticket, or lost it during the visit. */
  #visit(ticket: number, readBytes: number, keeps: boolean): boolean {
    const region = this.#region;
    if (!region.isLeased(ticket)) return false;
    const blockAt = region.blockAt(ticket);
    const state = Atomics.load(region.words, blockAt + BlockWord.STATE);
    const isOwn = region.words[blockAt + BlockWord.BUFFER] === this.#buffer;
    const from = Math.max(0, readBytes);
    const to = Math.max(from, Math.min(usedBytes(state), BLOCK_ROOM_BYTES));
    const copies = keeps && isOwn && to > from;
    if (copies) this.#copy(blockAt * 4, from, to);
    // An atomic store keeps the loads above from passing the check below.
    Atomics.store(barrier, 0, 0);
    if (!region.isLeased(ticket)) return false;
    if (copies) this.#index(to - from);
    if (isOwn && (state & State.SEALED) === 0) this.#watched.set(ticket, to);
    else this.#watched.delete(ticket);
    return true;
  }

  /** The block has been recycled, or its lease is yet to come, or never will. */
  #judgeMissing(ticket: number, readBytes: number, end: number): void {
    const region = this.#region;
    const isRecycled = readBytes !== UNSEEN || region.nextTicket() - ticket > region.blockCount;
    if (isRecycled) this.#noteRecycled(readBytes);
    if (isRecycled || end - ticket > region.leaseTickets) this.#watched.delete(ticket);
  }

  #noteRecycled(readBytes: number): void {
    // What goes before a new reader has copied anything is no loss, and neither are other buffers' blocks.
    const isLoss = this.#isFirstScan
      ? this.#copiedBytes > 0
      : readBytes !== UNSEEN || this.#region.leaseCount(this.#buffer) !== this.#leaseCount;
    if (!isLoss) return;
    this.#sort();
    if (this.records.at(-1) !== GAP) this.records.push(GAP);
  }

  #copy(blockStart: number, from: number, to: number): void {
    const { bytes } = this.#region;
    const recordsStart = blockStart + BLOCK_HEADER_BYTES;
    this.bytes.set(bytes.subarray(blockStart, recordsStart), this.#copiedBytes);
    this.bytes.set(
      bytes.subarray(recordsStart + from, recordsStart + to),
      this.#copiedBytes + BLOCK_HEADER_BYTES,
    );
  }

  #index(lengthBytes: number): void {
    const { view } = this;
    let at = this.#copiedBytes + BLOCK_HEADER_BYTES;
    const end = at + lengthBytes;
    while (at + RecordAt.TEXT <= end) {
      const textBytes = view.getUint16(at + RecordAt.TEXT_LENGTH, true);
      const isValid = at + recordBytes(textBytes) <= end &&
        view.getUint32(at + RecordAt.NSEC, true) < NS_PER_SECOND &&
        (padded(view.getUint8(at + RecordAt.TAG_LENGTH)) <= textBytes ||
          view.getUint16(at + RecordAt.PIECE, true) > 0);
      if (!isValid) break;
      this.#unsorted.push(at);
      at += recordBytes(textBytes);
    }
    this.foundDamage ||= at !== end;
    this.#copiedBytes += BLOCK_BYTES;
  }

  /** Stable, so a writer's records of one instant keep their order. */
  #sort(): void {
    const { view } = this;
    if (this.#unsorted.length === 0) return;
    this.#unsorted.sort((a, b) =>
      view.getUint32(a + RecordAt.SEC, true) - view.getUint32(b + RecordAt.SEC, true) ||
      view.getUint32(a + RecordAt.NSEC, true) - view.getUint32(b + RecordAt.NSEC, true)
    );
    this.records = this.records.concat(this.#unsorted);
    this.#unsorted = [];
  }
}
