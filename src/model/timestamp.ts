/** The timestamps that an entry can have, and so the orders in which entries can be sorted. */
export const TIMESTAMPS = ["sent_mono", "sent_real", "recv_mono", "recv_real"] as const;

/** When an entry was sent or received, on the monotonic or the wall clock. */
export type TimestampName = (typeof TIMESTAMPS)[number];

/** One bit for each of {@link TIMESTAMPS}, in that order. */
export const Stamp = { NONE: 0, SENT_MONO: 1, SENT_REAL: 2, RECV_MONO: 4, RECV_REAL: 8, ALL: 15 } as const;

/** A bit beside the {@link Stamp} bits: the entry has no `sent_real`, but its fields hold a reader's estimate. */
export const ESTIMATED_REAL = 16;
/** The same for `sent_mono`. */
export const ESTIMATED_MONO = 32;

export const NS_PER_SECOND = 1_000_000_000;

const MONOTONIC = Stamp.SENT_MONO | Stamp.RECV_MONO;
const WALL = Stamp.SENT_REAL | Stamp.RECV_REAL;

export function stampOf(name: TimestampName): number {
  return 1 << TIMESTAMPS.indexOf(name);
}

export function stampNames(stamps: number): TimestampName[] {
  return TIMESTAMPS.filter((name) => (stamps & stampOf(name)) !== 0);
}

/** Both stamps that use the clock of `stamp`. */
export function sameClock(stamp: number): number {
  return (stamp & MONOTONIC) !== 0 ? MONOTONIC : WALL;
}

/** `wanted` if it is among `available`, else the other on its clock, else any, sent before received. */
export function closestStamp(available: number, wanted: number): number {
  if ((available & wanted) !== 0) return wanted;
  if ((available & ESTIMATED_REAL) !== 0 && (wanted & WALL) !== 0) return Stamp.SENT_REAL;
  if ((available & ESTIMATED_MONO) !== 0 && (wanted & MONOTONIC) !== 0) return Stamp.SENT_MONO;
  return (available & sameClock(wanted)) || (available & -available);
}
