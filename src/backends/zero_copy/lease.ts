// The writers' protocol. A writer can be killed or stopped between any two statements here.
import {
  BLOCK_HEADER_BYTES,
  BLOCK_ROOM_BYTES,
  BlockWord,
  HeaderWord,
  State,
  ticketMark,
  TOKEN_COUNT,
  usedBytes,
} from "../../protocol/native/region.ts";
import { isByteLocked, lockByte } from "../../sys/byte_lock.ts";
import { Errno } from "../../sys/errno.ts";
import type { Region } from "./region.ts";
import type { RegionFile } from "./region_file.ts";

const MAX_TOKEN_ATTEMPTS = 1024;
/** The state of a lease that has no block: nothing fits. */
const NO_BLOCK = State.USED;

/** What a block's header says of all its entries. */
export interface Author {
  buffer: number;
  pid: number;
  tid: number;
  uid: number;
}

/** One writer's hold on one block after another. Between records it holds nothing that others must wait for. */
export class BlockLease {
  readonly #fd: number;
  readonly #region: Region;
  readonly #words: Int32Array;
  readonly #author: Author;
  /** No other live writer has it: its holder locks that byte of the file. */
  readonly #token: number;
  #blockAt = 0;
  /** The block's state, unless somebody has sealed or recycled it. */
  #state: number = NO_BLOCK;

  private constructor({ fd, region }: RegionFile, author: Author, token: number) {
    this.#fd = fd;
    this.#region = region;
    this.#words = region.words;
    this.#author = author;
    this.#token = token;
  }

  /** At most one for each opening of the file. Returns a negative errno if it can get no token. */
  static create(file: RegionFile, author: Author): BlockLease | number {
    for (let attempt = 0; attempt < MAX_TOKEN_ATTEMPTS; attempt++) {
      const token = Atomics.add(file.region.words, HeaderWord.NEXT_TOKEN, 1) & (TOKEN_COUNT - 1);
      const result = lockByte(file.fd, token);
      if (result !== -Errno.EAGAIN) return result < 0 ? result : new BlockLease(file, author, token);
    }
    return -Errno.EBUSY;
  }

  /** Returns where in the region a record may be written, or -1 if no block is free. {@link commit} must follow. */
  reserve(sizeBytes: number): number {
    const state = this.#state;
    const fits = usedBytes(state) + sizeBytes <= BLOCK_ROOM_BYTES;
    if (!(fits && this.#swap(state, state | State.BUSY)) && !this.#leaseNext()) return -1;
    return this.#blockAt * 4 + BLOCK_HEADER_BYTES + usedBytes(this.#state);
  }

  /** Shows the record to readers. False if the block was sealed meanwhile: nobody will see it, so write it again. */
  commit(sizeBytes: number): boolean {
    const state = this.#state;
    this.#state = state + (sizeBytes >> 2);
    if (this.#swap(state | State.BUSY, this.#state)) return true;
    this.#abandon();
    return false;
  }

  /** Gives up the block, so that readers need not watch it. */
  release(): void {
    if (this.#state !== NO_BLOCK) this.#swap(this.#state, this.#state | State.SEALED);
    this.#state = NO_BLOCK;
  }

  #swap(expected: number, state: number): boolean {
    return Atomics.compareExchange(this.#words, this.#blockAt + BlockWord.STATE, expected, state) ===
      expected;
  }

  /** Lets go of a block that this writer has made busy. */
  #abandon(): void {
    Atomics.or(this.#words, this.#blockAt + BlockWord.STATE, State.SEALED);
    Atomics.and(this.#words, this.#blockAt + BlockWord.STATE, ~State.BUSY);
    this.#state = NO_BLOCK;
  }

  /** Leaves this writer with an empty, busy block. */
  #leaseNext(): boolean {
    const region = this.#region;
    this.release();
    for (let attempt = 0; attempt < region.blockCount; attempt++) {
      const ticket = region.takeTicket();
      if (ticket >= region.leaseTickets) region.seal(ticket - region.leaseTickets);
      this.#blockAt = region.blockAt(ticket);
      if (!this.#claim()) {
        region.seal(ticket);
        continue;
      }
      // A writer that slept after taking its ticket must not overwrite newer entries, hence the first check. Publishing
      // erases a seal that somebody set meanwhile, hence the second.
      if (region.isCurrent(ticket, this.#author.buffer)) {
        this.#publish(ticket);
        if (region.isCurrent(ticket, this.#author.buffer)) return true;
      }
      this.#abandon();
    }
    return false;
  }

  /** Makes the block busy and leaves its records. One in which a live writer has yet to finish a copy is passed over. */
  #claim(): boolean {
    const old = Atomics.load(this.#words, this.#blockAt + BlockWord.STATE);
    if ((old & State.BUSY) !== 0 && isByteLocked(this.#fd, old >>> State.TOKEN_SHIFT)) return false;
    return this.#swap(old, this.#token << State.TOKEN_SHIFT | State.SEALED | State.BUSY | (old & State.USED));
  }

  #publish(ticket: number): void {
    const words = this.#words;
    const at = this.#blockAt;
    // While the header changes, readers must not take the block for its old ticket or its new one. The next ticket
    // always belongs to another block, so it serves as "none". An exchange keeps later stores from passing this one.
    Atomics.exchange(words, at + BlockWord.TICKET, ticketMark(ticket + 1));
    words[at + BlockWord.BUFFER] = this.#author.buffer;
    words[at + BlockWord.TOKEN] = this.#token;
    words[at + BlockWord.PID] = this.#author.pid;
    words[at + BlockWord.TID] = this.#author.tid;
    words[at + BlockWord.UID] = this.#author.uid;
    this.#state = this.#token << State.TOKEN_SHIFT;
    Atomics.store(words, at + BlockWord.STATE, this.#state | State.BUSY);
    Atomics.store(words, at + BlockWord.TICKET, ticketMark(ticket));
    Atomics.add(words, HeaderWord.LEASES + this.#author.buffer, 1);
  }
}
