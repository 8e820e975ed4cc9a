// A writer counts the entries that it drops in a small file in memory, which it shares with the daemon. The
// count so needs no room in a full pipe, and arrives even if the writer then goes quiet or is killed. The
// daemon notes there how many it has reported, so that a restart neither repeats nor forgets any.
import { createMemoryFile, isMemoryFile, readAt, writeAt } from "../../sys/memory_file.ts";

/** Why a writer dropped an entry: an index into the ledger. */
export const DropCause = { DAEMON_BUSY: 0, DAEMON_ABSENT: 1 } as const;
export type DropCause = (typeof DropCause)[keyof typeof DropCause];

const CAUSE_WORDS = ["the daemon did not keep up with it", "it could not reach the daemon"];

// Eight u32 counts of entries dropped, which wrap, then eight of entries reported.
const SLOTS = 8;
const REPORTED_AT = SLOTS * 4;
const LEDGER_BYTES = 2 * REPORTED_AT;
const slots = new Uint32Array(new ArrayBuffer(LEDGER_BYTES));

/** The writer's side. */
export class LossLedger {
  readonly #dropped = new Uint32Array(SLOTS);
  #fd = -1;

  /** Negative where the kernel gives no such file; the counts then wait here for a later try. */
  get fd(): number {
    if (this.#fd < 0 && (this.#fd = createMemoryFile("dlog-losses", LEDGER_BYTES)) >= 0 && this.hasDrops) {
      writeAt(this.#fd, this.#dropped, 0);
    }
    return this.#fd;
  }

  get hasDrops(): boolean {
    return this.#dropped.some((count) => count > 0);
  }

  count(cause: DropCause): void {
    this.#dropped[cause]!++;
    writeAt(this.fd, this.#dropped, 0);
  }

  /** Gives up the descriptor, for the caller to close. */
  release(): number {
    const fd = this.#fd;
    this.#fd = -1;
    this.#dropped.fill(0);
    return fd;
  }
}

export function isLedger(fd: number): boolean {
  return isMemoryFile(fd, LEDGER_BYTES);
}

/** The daemon's side: calls `report` for each cause with drops that nobody has reported, then notes that. */
export function settleLedger(fd: number, report: (count: number, cause: string) => void): void {
  if (readAt(fd, slots, 0) !== LEDGER_BYTES) return;
  let changed = false;
  for (let slot = 0; slot < SLOTS; slot++) {
    const count = (slots[slot]! - slots[SLOTS + slot]!) >>> 0;
    if (count === 0) continue;
    report(count, CAUSE_WORDS[slot] ?? "of a cause unknown to this daemon");
    changed = true;
  }
  if (changed) writeAt(fd, slots.subarray(0, SLOTS), REPORTED_AT);
}
