import type { BufferName } from "../model/buffer.ts";
import type { EntrySource } from "../model/entry_source.ts";
import type { Cause, Loss } from "../model/loss.ts";
import type { Text } from "../model/utf8.ts";
import type { HeldCause } from "../protocol/native/ledger.ts";

/** Tells readers of the entries that a writer's filters hold back. */
export interface HeldEntries {
  /** Says that entries are about to be held back. The notice has no count, so it adds nothing to a sum. */
  announce(cause: Cause): void;
  /** Promises a {@link report} at `dueMs` for the entries that are held from now on. */
  startHolding(dueMs: number): void;
  /** Counts one entry. */
  hold(kind: HeldCause): void;
  /** Writes the notice, less any entries that the daemon has reported already. */
  report(kind: HeldCause, loss: Loss): void;
}

/** One thread's way into one buffer. */
export interface EntryWriter {
  /** Only for a writer that shares its counts with the daemon, which then reports them if the program is killed. */
  readonly held?: HeldEntries;
  /** Returns the bytes written, or a negative errno. It never throws. */
  write(priority: number, tag: Text, message: Text): number;
  /** A last try, without waiting, to tell readers about entries that could not be delivered. */
  reportLosses(): void;
  close(): void;
}

export interface WriterOptions {
  /** The longest that a write may wait. */
  timeoutMs: number;
  /** The process on whose behalf it writes. Only zero-copy can record another than the caller. */
  pid?: number | undefined;
}

/** Whether a source begins with what is stored, or with what comes next. */
export type Start = "oldest" | "next";

/** A source that can be opened again where it left off. */
export interface ResumableSource extends EntrySource {
  /** Keep it with the entries given so far. It is never 0, which stands for a first start. */
  readonly position: number;
  /** Whether the buffer is known to have been cleared since the position that this source was opened at. */
  readonly wasCleared: boolean;
}

/** Where a reader is in one buffer, as whole numbers that only its kind of source understands. */
export type Place = readonly number[];

/** A source that any process can open again, just before or after any of its entries. */
export interface PlacedSource extends EntrySource {
  /** With {@link sequence}, names the entry for good. It is 0 for an entry that has no number. */
  readonly ringId: number;
  readonly sequence: number;
  /** The place after all that it gave, or if the last step's entry is not `isUsed` yet, before that one. */
  place(isUsed: boolean): Place;
}

export interface BufferUsage {
  capacityBytes: number;
  usedBytes: number;
  /** Where the backend knows it. */
  entries?: number;
}

/** The reading side of a backend. Failures are thrown as `DlogError`. */
export interface BackendReader {
  /** The buffer that really holds this one's entries: itself, unless they share storage. */
  alias(buffer: BufferName): BufferName;
  /** The `Stamp` bits that the buffer's entries have. */
  stamps(buffer: BufferName): number;
  /** The source gives `Step.CAUGHT_UP` after what was stored at this call, then goes on with new entries. */
  open(buffer: BufferName, start: Start): EntrySource;
  clear(buffer: BufferName): void;
  usage(buffer: BufferName): BufferUsage;
}
