#include "ledger.h"

uint32_t claim_count(struct ledger *ledger, int cause, uint32_t most) {
  _Atomic uint32_t *cells = cells_of(ledger);
  uint32_t reported = cells[LEDGER_CELL_REPORTED + cause], count = cells[cause] - reported;
  if (count > most) count = most;
  return atomic_compare_exchange_strong(&cells[LEDGER_CELL_REPORTED + cause], &reported, reported + count) ? count : 0;
}

bool has_unreported(struct ledger *ledger) {
  _Atomic uint32_t *cells = cells_of(ledger);
  for (int cause = 0; cause < LEDGER_CAUSES; cause++) {
    if (cells[cause] != cells[LEDGER_CELL_REPORTED + cause]) return true;
  }
  return false;
}

void move_ledger(struct ledger *ledger, _Atomic uint32_t *shared) {
  _Atomic uint32_t *to = shared ? shared : ledger->own;
  to[LEDGER_CELL_OVERDUE_AT] = cells_of(ledger)[LEDGER_CELL_OVERDUE_AT];
  for (int cause = 0; cause < LEDGER_CAUSES; cause++) to[cause] += claim_count(ledger, cause, UINT32_MAX);
  ledger->shared = shared;
}
