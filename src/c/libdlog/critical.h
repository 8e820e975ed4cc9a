/* The critical files. Only the daemon and the TypeScript library write those; this one asks, or uses their inbox. */
#pragma once
#include "../shared/config.h"
#include "entry.h"

/* Puts an entry on the disk: through the daemon, else in the inbox. Returns the bytes written, or a negative errno. */
int write_critical(const struct config *config, int buffer, struct entry *entry);
/* Keeps an entry that the backend did not take, if the config asks for that. It is not synced. */
void stash(const struct config *config, const struct entry *entry);
