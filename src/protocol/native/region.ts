// The region is a header and then blocks, all of BLOCK_BYTES. A block is a header and then one writer's records.
// All zeros is an empty block. See docs/formats.md.
import { padded } from "../../model/bytes.ts";
import { MAX_MESSAGE_BYTES, MAX_TAG_BYTES } from "../../model/raw_entry.ts";

/** "DLZC" */
export const REGION_MAGIC = 0x435a4c44;
export const REGION_FORMAT_VERSION = 1;
export const BLOCK_BYTES = 4096;
export const MIN_BLOCKS = 2;
export const MAX_REGION_BYTES = 1024 ** 3;

/** Indexes of i32 words in the region's header. `LEASES` is one count for each core buffer. */
export const HeaderWord = { MAGIC: 0, VERSION: 1, BLOCK_COUNT: 2, NEXT_TOKEN: 3, LEASES: 34 } as const;
/** Indexes of u64 words in the region's header. `FIRST_TICKETS` is one for each core buffer, set by clearing it. */
export const HeaderLong = {
  FIRST_TICKETS: 2,
  NEXT_TICKET: 16,
  BOOT_MARK: 32,
  EARLIER_BOOT_MARK: 33,
} as const;
/** Byte offsets of two boot ids. A boot's mark is its first ticket plus one, times two, plus which id is its own. */
export const BootAt = { IDS: 272, ID_BYTES: 16 } as const;

/** Indexes of i32 words in a block's header. `TICKET` is a {@link ticketMark}. */
export const BlockWord = { STATE: 0, TICKET: 1, BUFFER: 2, TOKEN: 3, PID: 4, TID: 5, UID: 6 } as const;
export const BLOCK_HEADER_BYTES = 32;
export const BLOCK_ROOM_BYTES = BLOCK_BYTES - BLOCK_HEADER_BYTES;

/** The parts of a block's state, which changes only as a whole and atomically. */
export const State = {
  /** The length of the committed records, in words. */
  USED: 0x3ff,
  /** The token's holder is writing to the block. */
  BUSY: 0x400,
  /** No more records will be committed. */
  SEALED: 0x800,
  TOKEN_SHIFT: 12,
} as const;
/** More than a region has blocks, so that a dead writer's block is recycled before its token comes round again. */
export const TOKEN_COUNT = 2 ** 19;

/** Byte offsets in a record. Its text is the padded tag and then the message, or one piece of those. */
export const RecordAt = {
  TEXT_LENGTH: 0,
  PRIORITY: 2,
  TAG_LENGTH: 3,
  SEC: 4,
  NSEC: 8,
  PIECE: 12,
  LAST_PIECE: 14,
  TEXT: 16,
} as const;
/** The text in each piece of a long entry but the last. */
export const PIECE_BYTES = BLOCK_ROOM_BYTES - RecordAt.TEXT;
export const MAX_TEXT_BYTES = padded(MAX_TAG_BYTES) + MAX_MESSAGE_BYTES;

/** What a leased block shows of its ticket. A block that was never leased shows none. */
export function ticketMark(ticket: number): number {
  return (ticket + 1) | 0;
}

/** A record's length, which is a whole number of words. */
export function recordBytes(textBytes: number): number {
  return RecordAt.TEXT + padded(textBytes);
}

export function usedBytes(state: number): number {
  return (state & State.USED) << 2;
}
