#include "writer.h"

#include <stdio.h>
#include <string.h>

/* One for a pipe that a restart broke, one for a request that it cut off, and one more. */
enum { MAX_ATTEMPTS = 3 };
/* An older daemon must answer before anything can be written, so that is waited for whatever the timeout. */
enum { MIN_HANDSHAKE_MS = 100 };

static int backend_of(const struct writer *writer) { return writer->config->numbers[KEY_BACKEND]; }
static int timeout_ms(const struct writer *writer) { return writer->config->numbers[KEY_WRITE_TIMEOUT_MS]; }
static bool uses_pipe(const struct writer *writer) { return writer->pipe.fd.is_set || writer->pipe.request.is_set; }

static int open_pipe(struct writer *writer, int64_t deadline_ms) {
  if (writer->pipe.fd.is_set) return 0;
  int64_t earliest_ms = writer->pipe.is_stalled ? 0 : monotonic_ms() + MIN_HANDSHAKE_MS;
  return pipe_connect(writer, deadline_ms > earliest_ms ? deadline_ms : earliest_ms);
}

static int write_to_daemon(struct writer *writer, const struct entry *entry) {
  int64_t deadline_ms = entry_ms(entry) + timeout_ms(writer);
  int result = -EPIPE;
  for (int attempt = 0; attempt < MAX_ATTEMPTS && result == -EPIPE; attempt++) {
    result = uses_pipe(writer) ? NO_QUEUE : queue_write(writer, entry, deadline_ms);
    /* The entry's ring found that an older daemon, or none, has taken over. A pipe gets what the queue holds. */
    if (result > 0 && !writer->queue.has_daemon) open_pipe(writer, deadline_ms);
    if (result != NO_QUEUE) break;
    if (writer->pipe.is_stalled) deadline_ms = 0;
    result = open_pipe(writer, deadline_ms);
    if (result == 0) result = pipe_write(writer, entry->frame, entry->frame_bytes, deadline_ms);
    if (result < 0) writer->pipe.is_stalled = result == -EAGAIN || result == HALF_WRITTEN;
  }
  return result;
}

/* Has the daemon look at the ledger. If a pipe is too full for that, the daemon will look anyway. */
static int ring(struct writer *writer) {
  static const char DOORBELL[FRAME_AT_TID] = {FRAME_AT_TID, [FRAME_AT_KIND] = (char)FRAME_KIND_DOORBELL};
  if (uses_pipe(writer) && pipe_connect(writer, 0) == 0) pipe_write(writer, DOORBELL, sizeof DOORBELL, 0);
  return uses_pipe(writer) ? 0 : queue_ring(writer);
}

static int store(struct writer *writer, struct entry *entry) {
  stamp_entry(entry, &writer->wall_offset_ns);
  switch (backend_of(writer)) {
    case BACKEND_PIPE: return write_to_daemon(writer, entry);
    case BACKEND_LOGGER: return device_write(writer, entry);
    default: return region_write(writer, entry);
  }
}

/* A notice that cannot be written is no entry of the program's, so it is not counted as lost. */
static int write_notice(struct writer *writer, uint32_t count, const char *wording) {
  char frame[FRAME_OVERHEAD_BYTES + WORDING_BYTES], *message = frame + FRAME_AT_MESSAGE;
  if (count > 1) snprintf(message, WORDING_BYTES, NOTICE_OF_MANY, count, wording);
  else snprintf(message, WORDING_BYTES, count == 1 ? NOTICE_OF_ONE : NOTICE_UNCOUNTED, wording);
  struct entry notice = finish_entry(frame, strlen(message), NOTICE_PRIORITY, NOTICE_TAG);
  return store(writer, &notice);
}

static void report_failures(struct writer *writer) {
  if (writer->failed == 0) return;
  char error[64], wording[128];
  /* strerror may load translations, and so use the heap. */
  const char *description = strerrordesc_np(writer->failed_errno);
  snprintf(error, sizeof error, "%s", description ? description : "unknown error");
  error[0] |= 'a' - 'A';
  snprintf(wording, sizeof wording, LOSS_WRITE_FAILED, error);
  if (write_notice(writer, writer->failed, wording) >= 0) writer->failed = 0;
}

int write_entry(struct writer *writer, struct entry *entry) {
  report_failures(writer);
  int result = store(writer, entry);
  if (result >= 0) return result;
  if (backend_of(writer) != BACKEND_PIPE) {
    writer->failed++;
    writer->failed_errno = -result;
  } else if (result != HALF_WRITTEN) {
    cells_of(&writer->ledger)[result == -EAGAIN ? DROP_CAUSE_DAEMON_BUSY : DROP_CAUSE_DAEMON_ABSENT]++;
    if (result != -ENOTCONN) ring(writer);
  }
  return result == HALF_WRITTEN ? -EAGAIN : result;
}

void announce_holding(struct writer *writer, const char *wording) { write_notice(writer, 0, wording); }

void start_holding(struct writer *writer, int64_t due_ms) {
  _Atomic uint32_t *overdue_at = &cells_of(&writer->ledger)[LEDGER_CELL_OVERDUE_AT];
  uint32_t overdue_s = (uint32_t)((due_ms + 999) / 1000) + LEDGER_GRACE_S;
  if (backend_of(writer) != BACKEND_PIPE || overdue_s <= *overdue_at) return;
  *overdue_at = overdue_s;
  ring(writer);
}

void hold_entry(struct writer *writer, int cause) { cells_of(&writer->ledger)[cause]++; }

void report_held(struct writer *writer, int cause, uint32_t count, const char *wording) {
  count = claim_count(&writer->ledger, cause, count);
  if (count == 0) return;
  int result = write_notice(writer, count, wording);
  if (result >= 0) return;
  cells_of(&writer->ledger)[cause] += count;
  if (backend_of(writer) == BACKEND_PIPE) return;
  writer->failed += count;
  writer->failed_errno = -result;
}

void finish_writer(struct writer *writer) {
  report_failures(writer);
  region_release(&writer->region);
  if (backend_of(writer) != BACKEND_PIPE) return;
  if (!queue_has_unread(&writer->queue) && !has_unreported(&writer->ledger)) return;
  int64_t deadline_ms = monotonic_ms() + timeout_ms(writer);
  int result = ring(writer);
  while (result == -EAGAIN && nap_before(deadline_ms)) result = ring(writer);
  bool awaits_pipe = uses_pipe(writer) && !writer->pipe.is_stalled && queue_has_unread(&writer->queue);
  if (result == NO_QUEUE || awaits_pipe) open_pipe(writer, deadline_ms);
  if (uses_pipe(writer)) queue_give_up(writer);
}

void forget_writer(struct writer *writer) {
  if (!writer->config) return;
  queue_close(&writer->queue);
  pipe_close(&writer->pipe);
  close_kept(&writer->device);
  region_close(&writer->region);
  *writer = (struct writer){.config = writer->config, .buffer = writer->buffer};
}
