// A queue is a memory file that one writer shares with the daemon: a header, then a circle of the frames that a
// pipe carries. Every shared number is an aligned u32, which 32-bit ARM can load and store atomically. The C
// library's constants are generated from this file. See docs/formats.md.

/** "DLQ1". It starts the header, and is the whole of an offer. Another version would have another socket. */
export const QUEUE_MAGIC = 0x31514c44;
export const QUEUE_OFFER_BYTES = 4;
/** Added to the path of a buffer's write socket, it gives the socket that takes offers. */
export const QUEUE_SOCKET_SUFFIX = ".queue";

export const QUEUE_HEADER_BYTES = 4096;
/** The size of the circle that our writers make. The daemon takes any power of two between the next two. */
export const QUEUE_DATA_BYTES = 512 * 1024;
export const QUEUE_MIN_DATA_BYTES = 128 * 1024;
export const QUEUE_MAX_DATA_BYTES = 1024 * 1024;
export const QUEUE_NAME_BYTES = 64;

/** Byte offsets in the header. What each side stores for every entry or batch has a cache line of its own. */
export const QueueAt = {
  MAGIC: 0,
  /** The position at which the frame that is being appended will end. Otherwise the same as `WRITE`. */
  CLAIM: 64,
  /** The position after the last whole frame. */
  WRITE: 68,
  /** The writer must not store at this position or after it. */
  LIMIT: 128,
  /** The writer rings once `WRITE` is past this position. */
  RING_AT: 132,
  /** The writer rings for an entry that is later than this monotonic millisecond. */
  LOOK_BY: 136,
  /** The position before which the daemon has stored everything. */
  READ: 140,
  /** 1 while the writer wants a byte on its socket when there is more room. */
  WAITING: 144,
  /** 64 bytes in which a daemon leaves a checkpoint for the next daemon. */
  CHECKPOINT: 192,
  /** The cells of a loss ledger. */
  LEDGER: 256,
  /** The program's name in UTF-8, padded with NULs. */
  NAME: 320,
} as const;

/** The same fields, as indexes of 32-bit words. */
export const QueueWord = {
  CLAIM: QueueAt.CLAIM / 4,
  WRITE: QueueAt.WRITE / 4,
  LIMIT: QueueAt.LIMIT / 4,
  RING_AT: QueueAt.RING_AT / 4,
  LOOK_BY: QueueAt.LOOK_BY / 4,
  READ: QueueAt.READ / 4,
  WAITING: QueueAt.WAITING / 4,
} as const;

/** A writer that rings or offers first moves `RING_AT` this far past `WRITE`, and `LOOK_BY` this far past now. */
export const QUEUE_RING_AGAIN_BYTES = 64 * 1024;
export const QUEUE_RING_AGAIN_MS = 20;
/** The most offers that one call makes. */
export const QUEUE_MAX_OFFERS = 3;

export function isQueueSize(fileBytes: number): boolean {
  const dataBytes = fileBytes - QUEUE_HEADER_BYTES;
  return dataBytes >= QUEUE_MIN_DATA_BYTES && dataBytes <= QUEUE_MAX_DATA_BYTES &&
    (dataBytes & (dataBytes - 1)) === 0;
}

/** How far `a` is past `b`, or negative. Positions and milliseconds wrap at 2^32. */
export function past(a: number, b: number): number {
  return (a - b) | 0;
}
