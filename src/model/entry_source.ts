import type { RawEntry } from "./raw_entry.ts";

/** What a call to {@link EntryIterator.advance} found. */
export const Step = {
  /** `entry` is the next entry. */
  ENTRY: 0,
  /** Nothing yet: wait, then call again. */
  WAIT: 1,
  /** Nothing yet, but do not wait. It lets the caller flush output or check a deadline during a flood. */
  BUSY: 2,
  /** Given once: everything that was stored when reading began has been delivered. */
  CAUGHT_UP: 3,
  /** Nothing more will come. */
  END: 4,
} as const;
export type Step = (typeof Step)[keyof typeof Step];

/** Entries pulled one at a time, without blocking and without an object for each. */
export interface EntryIterator {
  /** Valid from a call that returned `Step.ENTRY` until the next call. */
  readonly entry: RawEntry;
  advance(): Step;
}

/** A stream from a buffer or a file. */
export interface EntrySource extends EntryIterator {
  /** After `Step.WAIT`: the descriptor that will become readable, or -1. */
  readonly fd: number;
  /** After `Step.WAIT`: how long to wait at most, or `Infinity`. */
  readonly retryMs: number;
  close(): void;
}
