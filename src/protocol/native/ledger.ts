// A loss ledger is sixteen u32 cells in a memory file. Its size is its version. See docs/formats.md.

/** Why a writer dropped an entry: the cell that counts such entries, and wraps. */
export const DropCause = { DAEMON_BUSY: 0, DAEMON_ABSENT: 1 } as const;
export type DropCause = (typeof DropCause)[keyof typeof DropCause];

/** Why a filter held an entry back: likewise a cell. */
export const HeldCause = { LIMITED: 2, FOLDED: 3 } as const;
export type HeldCause = (typeof HeldCause)[keyof typeof HeldCause];

/** The cells that count, including those kept for later releases. */
export const LEDGER_CAUSES = 7;
export const LedgerCell = {
  /** The monotonic second at which the writer's own report of held entries is overdue. */
  OVERDUE_AT: 7,
  /** Add a cause, for how many of its entries have been reported. */
  REPORTED: 8,
} as const;
export const LEDGER_CELLS = 16;
export const LEDGER_BYTES = LEDGER_CELLS * Uint32Array.BYTES_PER_ELEMENT;
