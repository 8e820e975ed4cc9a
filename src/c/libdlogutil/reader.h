/* Runs dlogutil, and takes records from its pipe. */
#pragma once
#include <dlogutil.h>

#include "../shared/system.h"

/* A record, as it came, in one malloc block. */
struct dlogutil_entry {
  int32_t words[LIBRARY_WORD_COUNT];
  char text[];
};

struct reader;

enum { MAX_READER_WORDS = 9 };

/* Starts dlogutil with `words`, which end in a null, and waits for its answer. Returns a TIZEN_ERROR. `value` gets
   the answer's number. If `reader` is not null, it gets the reader of what follows. */
int ask_dlogutil(const char *const words[], int *value, struct reader **reader);
/* The next record, unless its status is an error. After any error but a timeout, there are no more. */
int read_record(struct reader *reader, int timeout_ms, struct dlogutil_entry **record);
/* dlogutil sees its pipe close, and ends. */
void close_reader(struct reader *reader);
