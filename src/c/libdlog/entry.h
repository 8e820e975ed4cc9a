/* An entry, kept as the frame that queues and pipes carry: a header, the message, then the tag. */
#pragma once
#include <stdarg.h>

#include "../shared/system.h"

/* The room that a frame needs besides its message. The tag is followed by a NUL. */
enum { FRAME_OVERHEAD_BYTES = FRAME_AT_MESSAGE + MAX_TAG_BYTES + 1 };

struct entry {
  char *frame;
  const char *message, *tag;
  size_t frame_bytes, message_bytes, tag_bytes;
  int priority;
  pid_t tid;
  /* Set by stamp_entry. */
  uint32_t mono_sec, mono_nsec;
};

pid_t thread_id(void);
/* For a forked child. */
void forget_thread_id(void);

/* Completes a frame whose message is in place. One of more than MAX_MESSAGE_BYTES is cut, and says so. */
struct entry finish_entry(char *frame, size_t message_bytes, int priority, const char *tag);
/* Gives the entry the present time. `wall_offset_ns` is the caller's to keep. */
void stamp_entry(struct entry *entry, int64_t *wall_offset_ns);

static inline int64_t entry_ms(const struct entry *entry) {
  return entry->mono_sec * INT64_C(1000) + entry->mono_nsec / 1000000;
}
