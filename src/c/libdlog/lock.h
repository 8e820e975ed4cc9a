/* The one lock. It holds its owner's thread id, so that a signal handler can tell that it has interrupted the owner. */
#pragma once
#include <stdbool.h>

/* False, at once, if this thread has it already. While it is held, the thread cannot be cancelled. */
bool take_lock(void);
void release_lock(void);
