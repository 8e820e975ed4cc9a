// Fills a store from a source, and keeps the store's state up to date.
import { messageOf } from "../../../model/errors.ts";
import type { RawEntry } from "../../../model/raw_entry.ts";
import { readable } from "../../../print/events/readable.ts";
import type { EntryStore } from "../store.ts";
import { delay, pump, type Reading } from "./pump.ts";
import { JoinedReadings } from "./repeats.ts";

const RETRY_MS = 1000;

/** It runs until the source ends or `signal` is aborted, and never rejects. */
export type Feed = (store: EntryStore, signal: AbortSignal) => Promise<void>;

/** For a source that has an end. What came before any damage is kept. */
export function readOnce(open: () => Reading): Feed {
  return async (store, signal) => {
    try {
      await pump(open(), signal, (entry) => store.append(readable(entry)));
      store.state = { phase: "ended" };
    } catch (error) {
      store.state = { phase: "failed", reason: messageOf(error) };
    }
  };
}

/** One reading of a log that goes on. It calls `connected` once the log is there, and rejects with why it ended. */
export type Follow = (
  signal: AbortSignal,
  connected: () => void,
  append: (entry: RawEntry) => void,
) => Promise<void>;

/** For a log that may go away and come back. */
export function keepFollowing(follow: Follow): Feed {
  return async (store, signal) => {
    const readings = new JoinedReadings(store);
    const connected = (): void => {
      readings.restart();
      store.state = { phase: "live" };
    };
    while (!signal.aborted) {
      await follow(signal, connected, (entry) => readings.append(entry)).catch((error) => {
        store.state = { phase: "waiting", reason: messageOf(error) };
      });
      await delay(RETRY_MS);
    }
  };
}
