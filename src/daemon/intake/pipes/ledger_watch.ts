import { settleLedger } from "../../../backends/pipe/loss_ledger.ts";
import type { Loss } from "../../../model/loss.ts";
import type { Destination } from "../../buffers/destination.ts";

/** A writer names the time at which to look again, so the wait is kept within bounds. */
const MIN_WAIT_MS = 100;
const MAX_WAIT_MS = 60_000;

/** Turns what one writer's loss ledger says into notices, also after the writer has gone quiet. */
export class LedgerWatch {
  readonly #fd: number;
  readonly #pid: number;
  readonly #report: (loss: Loss) => void;
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** `fd` is negative for a writer that has no ledger. */
  constructor(fd: number, buffer: Destination, pid: number) {
    this.#fd = fd;
    this.#pid = pid;
    this.#report = (loss) => buffer.reportLoss(loss);
  }

  settle(): void {
    const waitMs = this.#fd < 0 ? Infinity : settleLedger(this.#fd, this.#pid, this.#report);
    if (waitMs === Infinity || this.#timer !== undefined) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      this.settle();
    }, Math.min(Math.max(waitMs, MIN_WAIT_MS), MAX_WAIT_MS));
    Deno.unrefTimer(this.#timer);
  }

  /** Reports all that is left. Call it before closing the ledger. */
  finish(): void {
    clearTimeout(this.#timer);
    if (this.#fd >= 0) settleLedger(this.#fd, this.#pid, this.#report, true);
  }
}
