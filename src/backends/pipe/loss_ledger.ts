// A writer counts the entries that it drops in a small file in memory, which it shares with the daemon. The
// count so needs no room in a full pipe, and arrives even if the writer then goes quiet or is killed. The
// daemon notes there how many it has reported, so that a restart neither repeats nor forgets any.
//
// Entries that a filter holds back are counted there too. The writer means to report those itself, in its own
// words, so the daemon does only once they are overdue or the pipe has ended.
import type { Loss } from "../../model/loss.ts";
import {
  type DropCause,
  HeldCause,
  LEDGER_BYTES,
  LEDGER_CAUSES,
  LEDGER_CELLS,
  LedgerCell,
} from "../../protocol/native/ledger.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { createMemoryFile, isMemoryFile } from "../../sys/memory_file.ts";
import { mapFile, type Mapping } from "../../sys/memory_map.ts";
import { readAt, writeAt } from "../../sys/positioned_io.ts";

/** By cell. */
const CAUSE_CODES = ["daemon-busy", "daemon-absent", "limited-unreported", "folded-unreported"] as const;
const { OVERDUE_AT, REPORTED } = LedgerCell;
/** How late a writer may be with its own notice. */
export const GRACE_S = 2;
const snapshot = new Uint32Array(new ArrayBuffer(LEDGER_BYTES));

function unreported(cells: Uint32Array, cause: number): number {
  return (cells[cause]! - cells[REPORTED + cause]!) >>> 0;
}

/** Notes up to `most` entries as reported, and returns how many. Of two sides that try at once, one gets none. */
function claim(cells: Uint32Array, cause: number, most: number): number {
  const reported = Atomics.load(cells, REPORTED + cause);
  const count = Math.min(most, (cells[cause]! - reported) >>> 0);
  return Atomics.compareExchange(cells, REPORTED + cause, reported, reported + count) === reported
    ? count
    : 0;
}

/** The writer's side. */
export class LossLedger {
  /** The file itself from the first count on, and private memory while the kernel gives no such file. */
  #cells: Uint32Array = new Uint32Array(LEDGER_CELLS);
  #mapping: Mapping | undefined;
  #fd = -1;
  #overdueAtMs = 0;

  /** Negative where the kernel gives no such file; the counts then wait here for a later try. */
  get fd(): number {
    if (this.#fd >= 0) return this.#fd;
    this.#fd = createMemoryFile("dlog-losses", LEDGER_BYTES);
    if (this.#fd >= 0 && this.hasDrops) this.#share();
    return this.#fd;
  }

  /** Whether some entries have not been reported. */
  get hasDrops(): boolean {
    return CAUSE_CODES.some((_, cause) => unreported(this.#cells, cause) > 0);
  }

  count(cause: DropCause | HeldCause): void {
    if (this.#mapping === undefined && this.fd >= 0) this.#share();
    this.#cells[cause]!++;
  }

  /** Says that the writer will report held entries by `dueMs`. Returns whether the daemon needs to look again. */
  promise(dueMs: number): boolean {
    if (dueMs <= this.#overdueAtMs) return false;
    if (this.fd >= 0) this.#share();
    const dueS = Math.ceil(dueMs / 1000);
    this.#overdueAtMs = dueS * 1000;
    this.#cells[OVERDUE_AT] = dueS + GRACE_S;
    return true;
  }

  /** Takes on the reporting of up to `most` held entries. Returns how many the daemon has left to the writer. */
  claim(cause: HeldCause, most: number): number {
    return claim(this.#cells, cause, most);
  }

  /** Leaves claimed entries to the daemon after all. */
  unclaim(cause: HeldCause, count: number): void {
    this.#cells[cause]! += count;
  }

  /** Gives up the descriptor, for the caller to close. */
  release(): number {
    const fd = this.#fd;
    this.#fd = -1;
    this.#cells = new Uint32Array(LEDGER_CELLS);
    this.#overdueAtMs = 0;
    this.#mapping?.unmap();
    this.#mapping = undefined;
    return fd;
  }

  #share(): void {
    const mapping = this.#mapping ?? mapFile(this.#fd, LEDGER_BYTES);
    if (typeof mapping === "number" || mapping === this.#mapping) return;
    const shared = new Uint32Array(mapping.buffer);
    shared.set(this.#cells);
    this.#cells = shared;
    this.#mapping = mapping;
  }
}

export function isLedger(fd: number): boolean {
  return isMemoryFile(fd, LEDGER_BYTES);
}

function claimHeld(fd: number, cause: number): number {
  const mapping = mapFile(fd, LEDGER_BYTES);
  if (typeof mapping === "number") return 0;
  const count = claim(new Uint32Array(mapping.buffer), cause, Infinity);
  mapping.unmap();
  return count;
}

function claimDropped(fd: number, cause: number): number {
  writeAt(fd, snapshot.subarray(cause, cause + 1), (REPORTED + cause) * Uint32Array.BYTES_PER_ELEMENT);
  return unreported(snapshot, cause);
}

/**
 * The daemon's side: calls `report` for each cause with entries that are now its to report, and notes that.
 * `isLast` says that the pipe has ended. Returns in how long to look again, or `Infinity`.
 */
export function settleLedger(
  fd: number,
  pid: number,
  report: (loss: Loss) => void,
  isLast = false,
): number {
  if (readAt(fd, snapshot, 0) !== LEDGER_BYTES) return Infinity;
  const waitMs = isLast || snapshot[OVERDUE_AT] === 0 ? 0 : snapshot[OVERDUE_AT]! * 1000 - monotonicMs();
  for (let cause = 0; cause < LEDGER_CAUSES; cause++) {
    const isHeld = cause === HeldCause.LIMITED || cause === HeldCause.FOLDED;
    if (unreported(snapshot, cause) === 0 || (isHeld && waitMs > 0)) continue;
    const count = isHeld ? claimHeld(fd, cause) : claimDropped(fd, cause);
    if (count > 0) report({ cause: CAUSE_CODES[cause] ?? "dropped-unknown", pid, count });
  }
  return waitMs > 0 ? waitMs : Infinity;
}
