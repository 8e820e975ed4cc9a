import type { Loss } from "../../../model/loss.ts";
import type { Destination } from "../../buffers/destination.ts";

/** A writer names the time at which to look again, so the wait is kept within bounds. */
const MIN_WAIT_MS = 100;
const MAX_WAIT_MS = 60_000;

/** Looks at a ledger, as `settleCells` does. */
type Settle = (report: (loss: Loss) => void, isLast: boolean) => number;

/** Turns what one writer's loss ledger says into notices, also after the writer has gone quiet. */
export class LedgerWatch {
  readonly #settle: Settle;
  readonly #report: (loss: Loss) => void;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(settle: Settle, buffer: Destination) {
    this.#settle = settle;
    this.#report = (loss) => buffer.reportLoss(loss);
  }

  settle(): void {
    const waitMs = this.#settle(this.#report, false);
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
    this.#settle(this.#report, true);
  }
}
