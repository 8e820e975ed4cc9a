#include "lock.h"

#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "entry.h"

static _Atomic uint32_t owner;
static int owner_cancel_state;

bool take_lock(void) {
  uint32_t self = (uint32_t)thread_id(), seen = 0;
  while (!atomic_compare_exchange_strong(&owner, &seen, self)) {
    if ((seen & FUTEX_TID_MASK) == (self & FUTEX_TID_MASK)) return false;
    if (atomic_compare_exchange_strong(&owner, &seen, seen | FUTEX_WAITERS)) {
      syscall(SYS_futex, &owner, FUTEX_WAIT_PRIVATE, seen | FUTEX_WAITERS, NULL);
      /* Others may still be waiting, and only this thread can know. */
      self |= FUTEX_WAITERS;
    }
    seen = 0;
  }
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &owner_cancel_state);
  return true;
}

void release_lock(void) {
  int cancel_state = owner_cancel_state;
  if (atomic_exchange(&owner, 0) & FUTEX_WAITERS) syscall(SYS_futex, &owner, FUTEX_WAKE_PRIVATE, 1);
  pthread_setcancelstate(cancel_state, NULL);
}
