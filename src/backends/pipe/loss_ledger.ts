// A writer counts the entries that it drops in a small file in memory, which it shares with the daemon. The
// count so needs no room in a full pipe, and arrives even if the writer then goes quiet or is killed. The
// daemon records there how many it has reported, so that a restart neither repeats nor forgets any.
//
// Entries that a filter holds back are counted there too. The writer means to report those itself, in its own
// words, so the daemon does only once they are overdue or the writer has gone.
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
import { close } from "../../sys/fd.ts";
import { createMemoryFile, isMemoryFile } from "../../sys/memory_file.ts";
import { mapFile, type Mapping } from "../../sys/memory_map.ts";
import { readAt } from "../../sys/positioned_io.ts";

/** By cell. */
const CAUSE_CODES = ["daemon-busy", "daemon-absent", "limited-unreported", "folded-unreported"] as const;
const { OVERDUE_AT, REPORTED } = LedgerCell;
/** How late a writer may be with its own notice. */
export const GRACE_S = 2;
const snapshot = new Uint32Array(new ArrayBuffer(LEDGER_BYTES));

function unreported(cells: Uint32Array, cause: number): number {
  return (cells[cause]! - cells[REPORTED + cause]!) >>> 0;
}

/** Marks up to `most` entries as reported, and returns how many. Of two sides that try at once, one gets none. */
function claim(cells: Uint32Array, cause: number, most: number): number {
  const reported = Atomics.load(cells, REPORTED + cause);
  const count = Math.min(most, (cells[cause]! - reported) >>> 0);
  return Atomics.compareExchange(cells, REPORTED + cause, reported, reported + count) === reported
    ? count
    : 0;
}

/** The writer's side. */
export class LossLedger {
  /** In the writer's queue, in the file that goes with its pipes, or private until a daemon has been reached. */
  #cells: Uint32Array = new Uint32Array(LEDGER_CELLS);
  #file: { fd: number; mapping: Mapping; cells: Uint32Array } | undefined;
  #overdueAtMs = 0;

  /** The file to send with a request for a pipe. Negative where the kernel gives no such file. */
  get fd(): number {
    if (this.#file !== undefined) return this.#file.fd;
    const fd = createMemoryFile("dlog-losses", LEDGER_BYTES);
    const mapping = fd < 0 ? fd : mapFile(fd, LEDGER_BYTES);
    if (typeof mapping === "number") close(fd);
    else this.#file = { fd, mapping, cells: new Uint32Array(mapping.buffer) };
    return this.#file?.fd ?? -1;
  }

  /** Whether some entries have not been reported. */
  get hasDrops(): boolean {
    return CAUSE_CODES.some((_, cause) => unreported(this.#cells, cause) > 0);
  }

  count(cause: DropCause | HeldCause): void {
    this.#cells[cause]!++;
  }

  /** Counts in `cells` from now on, starting with what has not been reported. */
  moveTo(cells: Uint32Array): void {
    if (cells === this.#cells) return;
    cells[OVERDUE_AT] = this.#cells[OVERDUE_AT]!;
    CAUSE_CODES.forEach((_, cause) => cells[cause]! += claim(this.#cells, cause, Infinity));
    this.#cells = cells;
  }

  moveToOwnFile(): void {
    this.moveTo(this.#file?.cells ?? new Uint32Array(LEDGER_CELLS));
  }

  /** Says that the writer will report held entries by `dueMs`. Returns whether the daemon needs to look again. */
  promise(dueMs: number): boolean {
    if (dueMs <= this.#overdueAtMs) return false;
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

  close(): void {
    this.#cells = new Uint32Array(LEDGER_CELLS);
    this.#overdueAtMs = 0;
    this.#file?.mapping.unmap();
    close(this.#file?.fd ?? -1);
    this.#file = undefined;
  }
}

export function isLedger(fd: number): boolean {
  return isMemoryFile(fd, LEDGER_BYTES);
}

/**
 * The daemon's side: calls `report` for each cause with entries that are now its to report, and records that.
 * `isLast` says that the pipe or queue has ended. Returns in how long to look again, or `Infinity`.
 */
export function settleCells(
  cells: Uint32Array,
  pid: number,
  report: (loss: Loss) => void,
  isLast: boolean,
): number {
  const waitMs = isLast || cells[OVERDUE_AT] === 0 ? 0 : cells[OVERDUE_AT]! * 1000 - monotonicMs();
  for (let cause = 0; cause < LEDGER_CAUSES; cause++) {
    const isHeld = cause === HeldCause.LIMITED || cause === HeldCause.FOLDED;
    if (unreported(cells, cause) === 0 || (isHeld && waitMs > 0)) continue;
    const count = claim(cells, cause, Infinity);
    if (count > 0) report({ cause: CAUSE_CODES[cause] ?? "dropped-unknown", pid, count });
  }
  return waitMs > 0 ? waitMs : Infinity;
}

/** As {@link settleCells}, for a pipe's ledger. That is mapped only when a copy shows something to report. */
export function settleLedger(fd: number, pid: number, report: (loss: Loss) => void, isLast = false): number {
  if (fd < 0 || readAt(fd, snapshot, 0) !== LEDGER_BYTES) return Infinity;
  let isDue = false;
  const waitMs = settleCells(snapshot, pid, () => isDue = true, isLast);
  const mapping = isDue ? mapFile(fd, LEDGER_BYTES) : 0;
  if (typeof mapping === "number") return waitMs;
  settleCells(new Uint32Array(mapping.buffer), pid, report, isLast);
  mapping.unmap();
  return waitMs;
}
