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

/** Bits that say how an entry stands among those that a query shows with context. */
export const Mark = {
  NONE: 0,
  /** It is no match, but is near one. */
  CONTEXT: 1,
  /** Entries were left out just before it. */
  AFTER_GAP: 2,
} as const;

/** Entries pulled one at a time, without blocking and without an object for each. */
export interface EntryIterator {
  /** Valid from a call that returned `Step.ENTRY` until the next call. */
  readonly entry: RawEntry;
  /** The entry's {@link Mark} bits. */
  readonly marks?: number;
  advance(): Step;
}

/** The entries of a buffer or a file. */
export interface EntrySource extends EntryIterator {
  /** After `Step.WAIT`: the descriptor that will become readable, or -1. */
  readonly fd: number;
  /** After `Step.WAIT`: how long to wait at most, or `Infinity`. */
  readonly retryMs: number;
  /** After `Step.WAIT`: whether the daemon that it reads from has gone. */
  readonly isCutOff?: boolean;
  close(): void;
}
