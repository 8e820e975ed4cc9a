import {
  BLOCK_BYTES,
  BlockWord,
  HeaderLong,
  HeaderWord,
  State,
  ticketMark,
} from "../../protocol/native/region.ts";

/** Keeps a damaged counter exact as a number. No real one gets this far. */
export const TICKET_MASK = 2n ** 52n - 1n;

/**
 * The region's memory. Tickets count up from 0, and each is the right to lease one block, in turn.
 * Anybody may have written anything to it, so only `blockCount` is trusted.
 */
export class Region {
  readonly blockCount: number;
  /** A block takes records only until this many more tickets are out, so no new entry is about to be recycled. */
  readonly leaseTickets: number;
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly words: Int32Array;
  readonly longs: BigUint64Array;

  constructor(memory: ArrayBufferLike) {
    this.blockCount = memory.byteLength / BLOCK_BYTES - 1;
    this.leaseTickets = this.blockCount >> 1;
    this.bytes = new Uint8Array(memory);
    this.view = new DataView(memory);
    this.words = new Int32Array(memory);
    this.longs = new BigUint64Array(memory);
  }

  nextTicket(): number {
    return Number(Atomics.load(this.longs, HeaderLong.NEXT_TICKET) & TICKET_MASK);
  }

  takeTicket(): number {
    return Number(Atomics.add(this.longs, HeaderLong.NEXT_TICKET, 1n) & TICKET_MASK);
  }

  /** The oldest ticket whose block may hold entries of a buffer. */
  firstTicket(buffer: number): number {
    const cleared = this.clearedTicket(buffer);
    const next = this.nextTicket();
    const booted = this.bootTicket();
    return Math.max(next - this.blockCount, cleared, booted > next ? 0 : booted);
  }

  /** The first ticket after a buffer was last cleared, or 0 if it never was. */
  clearedTicket(buffer: number): number {
    const cleared = Number(Atomics.load(this.longs, HeaderLong.FIRST_TICKETS + buffer));
    return cleared > this.nextTicket() ? 0 : cleared;
  }

  /** The first ticket of this boot. */
  bootTicket(): number {
    return Math.max(0, Number(Atomics.load(this.longs, HeaderLong.BOOT_MARK) >> 1n & TICKET_MASK) - 1);
  }

  /** Whether a ticket is still young enough to lease with. It reads low halves alone, to make no BigInt. */
  isCurrent(ticket: number, buffer: number): boolean {
    const untilCleared = (Atomics.load(this.words, (HeaderLong.FIRST_TICKETS + buffer) * 2) - ticket) | 0;
    const age = (Atomics.load(this.words, HeaderLong.NEXT_TICKET * 2) - ticket) >>> 0;
    return age <= this.leaseTickets && (untilCleared <= 0 || untilCleared > age);
  }

  /** Changes whenever a block is leased for the buffer. */
  leaseCount(buffer: number): number {
    return Atomics.load(this.words, HeaderWord.LEASES + buffer);
  }

  /** The index in `words` of a ticket's block. */
  blockAt(ticket: number): number {
    return ((ticket % this.blockCount + 1) * (BLOCK_BYTES / 4)) | 0;
  }

  /** Whether the ticket's block has been leased with it, and not yet recycled. */
  isLeased(ticket: number): boolean {
    return Atomics.load(this.words, this.blockAt(ticket) + BlockWord.TICKET) === ticketMark(ticket);
  }

  /** It never harms: the block's writer just moves to another. */
  seal(ticket: number): void {
    Atomics.or(this.words, this.blockAt(ticket) + BlockWord.STATE, State.SEALED);
  }

  /** The tickets of the blocks that hold a buffer's entries, oldest first. */
  ticketsOf(buffer: number, first: number = this.firstTicket(buffer)): number[] {
    const tickets: number[] = [];
    const end = Math.min(this.nextTicket(), first + this.blockCount);
    for (let ticket = first; ticket < end; ticket++) {
      const isOwn = this.isLeased(ticket) && this.words[this.blockAt(ticket) + BlockWord.BUFFER] === buffer;
      if (isOwn) tickets.push(ticket);
    }
    return tickets;
  }

  /** Hides a buffer's entries from new readers, and moves its writers to new blocks. */
  clear(buffer: number): void {
    const end = this.nextTicket();
    Atomics.store(this.longs, HeaderLong.FIRST_TICKETS + buffer, BigInt(end));
    for (const ticket of this.ticketsOf(buffer, Math.max(0, end - this.blockCount))) this.seal(ticket);
  }
}
