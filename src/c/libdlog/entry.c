#include "entry.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

/* The two clocks are slewed together, so a larger change in their distance is a step or a suspend. */
enum { STEP_NS = 20000, CALIBRATION_TRIES = 4, NS_PER_SECOND = 1000000000, MARKER_BYTES = 32 };

/* Any other model may allocate at a thread's first use. */
static _Thread_local pid_t own_tid __attribute__((tls_model("initial-exec")));

pid_t thread_id(void) {
  if (!own_tid) own_tid = (pid_t)syscall(SYS_gettid);
  return own_tid;
}

void forget_thread_id(void) { own_tid = 0; }

static void put_u32(char *into, uint32_t value) { memcpy(into, &value, sizeof value); }

struct entry finish_entry(char *frame, size_t message_bytes, int priority, const char *tag) {
  char *message = frame + FRAME_AT_MESSAGE;
  if (message_bytes > MAX_MESSAGE_BYTES) {
    size_t kept = character_boundary(message, MAX_MESSAGE_BYTES - MARKER_BYTES);
    message_bytes = kept + (size_t)snprintf(message + kept, MARKER_BYTES, "[truncated %zu bytes]", message_bytes - kept);
  }
  uint16_t tag_bytes = (uint16_t)tag_length(tag);
  struct entry entry = {.frame = frame,
                        .message = message,
                        .tag = message + message_bytes,
                        .frame_bytes = FRAME_AT_MESSAGE + message_bytes + tag_bytes,
                        .message_bytes = message_bytes,
                        .tag_bytes = tag_bytes,
                        .priority = priority,
                        .tid = thread_id()};
  memcpy(message + message_bytes, tag, tag_bytes);
  frame[entry.frame_bytes] = 0;
  put_u32(frame + FRAME_AT_LENGTH, (uint32_t)entry.frame_bytes);
  frame[FRAME_AT_KIND] = (char)FRAME_KIND_ENTRY;
  frame[FRAME_AT_PRIORITY] = (char)priority;
  memcpy(frame + FRAME_AT_TAG_LENGTH, &tag_bytes, sizeof tag_bytes);
  put_u32(frame + FRAME_AT_TID, (uint32_t)entry.tid);
  return entry;
}

static int64_t read_clock_ns(clockid_t clock, struct timespec *now) {
  clock_gettime(clock, now);
  return (int64_t)now->tv_sec * NS_PER_SECOND + now->tv_nsec;
}

/* The wall time is the monotonic time plus a checked offset, so that a ring need not store the clocks' jitter. */
void stamp_entry(struct entry *entry, int64_t *wall_offset_ns) {
  struct timespec mono, wall;
  int64_t mono_ns = 0;
  for (int tries = 0; tries < CALIBRATION_TRIES; tries++) {
    mono_ns = read_clock_ns(CLOCK_MONOTONIC, &mono);
    int64_t offset_ns = read_clock_ns(CLOCK_REALTIME, &wall) - mono_ns;
    if (llabs(offset_ns - *wall_offset_ns) < STEP_NS) break;
    /* The thread may only have been preempted between the reads: the next round confirms the offset. */
    *wall_offset_ns = offset_ns;
  }
  uint64_t wall_ns = (uint64_t)(mono_ns + *wall_offset_ns);
  entry->mono_sec = (uint32_t)mono.tv_sec;
  entry->mono_nsec = (uint32_t)mono.tv_nsec;
  put_u32(entry->frame + FRAME_AT_MONO_SEC, entry->mono_sec);
  put_u32(entry->frame + FRAME_AT_MONO_NSEC, entry->mono_nsec);
  put_u32(entry->frame + FRAME_AT_REAL_SEC, (uint32_t)(wall_ns / NS_PER_SECOND));
  put_u32(entry->frame + FRAME_AT_REAL_NSEC, (uint32_t)(wall_ns % NS_PER_SECOND));
}
