/* Counts of the entries that did not get through, where the daemon can see them even if the program is killed. */
#pragma once
#include "../shared/system.h"

struct ledger {
  /* A queue's cells or a pipe's. While this is null, the counts wait in `own`. */
  _Atomic uint32_t *shared;
  _Atomic uint32_t own[LEDGER_CELLS];
};

static inline _Atomic uint32_t *cells_of(struct ledger *ledger) { return ledger->shared ? ledger->shared : ledger->own; }

/* Takes on the reporting of up to `most` entries. Returns how many the daemon had left to the writer. */
uint32_t claim_count(struct ledger *ledger, int cause, uint32_t most);
bool has_unreported(struct ledger *ledger);
/* Goes on in other cells, or in its own for null, and takes the unreported counts along. */
void move_ledger(struct ledger *ledger, _Atomic uint32_t *shared);
