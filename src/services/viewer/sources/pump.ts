import { type EntryIterator, Step } from "../../../model/entry_source.ts";
import type { RawEntry } from "../../../model/raw_entry.ts";
import { monotonicMs } from "../../../sys/clock.ts";

/** How long reading may keep the pages waiting. */
const SLICE_MS = 20;
const CHECK_EVERY_ENTRIES = 1024;

/** Entries, and the way to wait for more without blocking the thread. */
export interface Reading {
  readonly entries: EntryIterator;
  /** After `Step.WAIT`. It must return within a second, so that reading can be stopped. */
  wait(): Promise<void>;
  close(): void;
}

/** Resolves after `delayMs`. */
export function delay(delayMs: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, delayMs));
}

/** Gives each entry to `use`, until the end or `signal`, and then closes the reading. `use` may ask for a wait. */
export async function pump(
  reading: Reading,
  signal: AbortSignal,
  use: (entry: RawEntry) => Promise<void> | void,
): Promise<void> {
  const { entries } = reading;
  try {
    for (let count = 0, yieldAtMs = 0; !signal.aborted; count++) {
      const step = entries.advance();
      if (step === Step.END) return;
      const waiting = step === Step.ENTRY
        ? use(entries.entry)
        : step === Step.WAIT
        ? reading.wait()
        : undefined;
      if (waiting !== undefined) await waiting;
      if ((step !== Step.ENTRY || count % CHECK_EVERY_ENTRIES === 0) && monotonicMs() >= yieldAtMs) {
        await delay(0);
        yieldAtMs = monotonicMs() + SLICE_MS;
      }
    }
  } finally {
    reading.close();
  }
}
