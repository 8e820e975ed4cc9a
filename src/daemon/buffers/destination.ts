import type { BufferName } from "../../model/buffer.ts";
import type { Loss } from "../../model/loss.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import type { Ring } from "../../store/ring.ts";

/** Where an intake's entries go: a buffer of the daemon's, or a backend that keeps its own. */
export interface Destination {
  readonly name: BufferName;
  readonly ring?: Ring;
  /** Call {@link commit} after a batch, before returning to the event loop. */
  append(entry: RawEntry): void;
  commit(): void;
  /** Stores and commits a notice. */
  reportLoss(loss: Loss): void;
  /** Starts a time in which killing the daemon could lose entries, so that the next daemon would say so. Calls nest. */
  beginTransit(): void;
  endTransit(): void;
}
