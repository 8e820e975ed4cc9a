/* The writer's side of a queue. docs/formats.md has the protocol. */
#include <poll.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "../shared/places.h"
#include "writer.h"

enum { QUEUE_BYTES = QUEUE_HEADER_BYTES + QUEUE_DATA_BYTES, LAST_READ_MS = 100, SHORT_NAME_BYTES = 15 };

#define WORD(queue, name) (*(_Atomic uint32_t *)((queue)->memory + QUEUE_AT_##name))

static bool is_past(uint32_t a, uint32_t b) { return (int32_t)(a - b) > 0; }

/* The kernel's name for the process, which a launcher may have changed. Where that was cut, the command's. */
static void put_name(char *into) {
  struct pages file = {0};
  const char *name = program_invocation_short_name;
  if (read_file("/proc/self/comm", QUEUE_NAME_BYTES, &file) == 0 && file.length > 0) {
    file.bytes[--file.length] = 0;
    if (file.length < SHORT_NAME_BYTES || strncmp(name, file.bytes, file.length) != 0) name = file.bytes;
  }
  memcpy(into, name, strnlen(name, QUEUE_NAME_BYTES));
  free_pages(&file);
}

static bool create(struct writer *writer) {
  struct queue *queue = &writer->queue;
  if (keep_fd(&queue->file, create_memory_file("dlog-queue", QUEUE_BYTES)) < 0) return false;
  queue->memory = map_file(queue->file.fd, QUEUE_BYTES);
  if (!queue->memory) {
    close_kept(&queue->file);
    return false;
  }
  WORD(queue, MAGIC) = QUEUE_MAGIC;
  WORD(queue, LIMIT) = QUEUE_DATA_BYTES;
  put_name(queue->memory + QUEUE_AT_NAME);
  return true;
}

void queue_close(struct queue *queue) {
  if (queue->memory) munmap(queue->memory, QUEUE_BYTES);
  close_kept(&queue->file);
  close_kept(&queue->socket);
  *queue = (struct queue){0};
}

bool queue_has_unread(const struct queue *queue) { return queue->memory && WORD(queue, READ) != WORD(queue, WRITE); }

/* How much of a range lies before the circle's end. */
static size_t first_part(uint32_t position, size_t length) {
  size_t room = QUEUE_DATA_BYTES - position % QUEUE_DATA_BYTES;
  return length < room ? length : room;
}

static void copy_out(const struct queue *queue, uint32_t position, void *into, size_t length) {
  const char *circle = queue->memory + QUEUE_HEADER_BYTES;
  size_t first = first_part(position, length);
  memcpy(into, circle + position % QUEUE_DATA_BYTES, first);
  memcpy((char *)into + first, circle, length - first);
}

void queue_give_up(struct writer *writer) {
  struct queue *queue = &writer->queue;
  if (!queue->memory) return;
  if (writer->ledger.shared == &WORD(queue, LEDGER)) move_ledger(&writer->ledger, NULL);
  /* A daemon that has the queue reads it to its end when the socket closes. */
  uint32_t end = WORD(queue, WRITE), at = queue->socket.is_set ? end : WORD(queue, READ);
  int64_t deadline_ms = monotonic_ms() + writer->config->numbers[KEY_WRITE_TIMEOUT_MS];
  struct pages frame = {0};
  for (uint32_t length; is_past(end, at); at += length) {
    copy_out(queue, at, &length, sizeof length);
    if (length < FRAME_AT_MESSAGE || length > QUEUE_DATA_BYTES) break;
    int result = -ENOTCONN;
    if (writer->pipe.fd.is_set && reserve_pages(&frame, length)) {
      copy_out(queue, at, frame.bytes, length);
      result = pipe_write(writer, frame.bytes, length, deadline_ms);
    }
    if (result < 0 && result != HALF_WRITTEN) cells_of(&writer->ledger)[DROP_CAUSE_DAEMON_BUSY]++;
  }
  free_pages(&frame);
  queue_close(queue);
}

static void defer(struct queue *queue) {
  WORD(queue, RING_AT) = WORD(queue, WRITE) + QUEUE_RING_AGAIN_BYTES;
  WORD(queue, LOOK_BY) = (uint32_t)monotonic_ms() + QUEUE_RING_AGAIN_MS;
}

static int send_offer(struct writer *writer) {
  struct queue *queue = &writer->queue;
  close_kept(&queue->socket);
  defer(queue);
  uint32_t magic = QUEUE_MAGIC;
  int result = keep_fd(&queue->socket, send_to_daemon(writer->config, writer->buffer, QUEUE_SOCKET_SUFFIX, &magic,
                                                      sizeof magic, queue->file.fd, 0));
  bool is_busy = result == -EAGAIN || result == -ETOOMANYREFS || result == -EPIPE || result == -ECONNRESET;
  queue->has_daemon = result == 0 || is_busy;
  return is_busy ? -EAGAIN : result < 0 ? NO_QUEUE : 0;
}

static int offer(struct writer *writer) {
  struct queue *queue = &writer->queue;
  if (own_fd(&queue->file) < 0) queue_give_up(writer);
  if (!queue->memory && !create(writer)) return NO_QUEUE;
  move_ledger(&writer->ledger, &WORD(queue, LEDGER));
  return send_offer(writer);
}

static bool send_byte(struct queue *queue) {
  int socket = own_fd(&queue->socket);
  if (socket < 0) return false;
  defer(queue);
  return send(socket, "", 1, MSG_NOSIGNAL) == 1 || errno == EAGAIN;
}

int queue_ring(struct writer *writer) { return send_byte(&writer->queue) ? 0 : offer(writer); }

bool queue_resume(struct writer *writer) {
  struct queue *queue = &writer->queue;
  if (own_fd(&queue->file) < 0 || send_offer(writer) != 0) return false;
  move_ledger(&writer->ledger, &WORD(queue, LEDGER));
  send_byte(queue);
  return true;
}

static bool has_room(struct queue *queue, size_t length) {
  return !is_past(WORD(queue, WRITE) + (uint32_t)length, WORD(queue, LIMIT));
}

static bool append(struct queue *queue, const struct entry *entry) {
  uint32_t start = WORD(queue, WRITE), end = start + (uint32_t)entry->frame_bytes;
  WORD(queue, CLAIM) = end;
  if (is_past(end, WORD(queue, LIMIT))) {
    WORD(queue, CLAIM) = start;
    return false;
  }
  char *circle = queue->memory + QUEUE_HEADER_BYTES;
  size_t first = first_part(start, entry->frame_bytes);
  memcpy(circle + start % QUEUE_DATA_BYTES, entry->frame, first);
  if (first < entry->frame_bytes) memcpy(circle, entry->frame + first, entry->frame_bytes - first);
  WORD(queue, WRITE) = end;
  return true;
}

/* Returns 0 when there is room, -EAGAIN or NO_QUEUE. */
static int wait_for_room(struct writer *writer, size_t length, int64_t deadline_ms) {
  struct queue *queue = &writer->queue;
  if (queue->is_stalled && queue->stalled_at == WORD(queue, READ)) deadline_ms = 0;
  for (int offers = 0; offers < QUEUE_MAX_OFFERS;) {
    WORD(queue, WAITING) = 1;
    if (!send_byte(queue)) {
      if (offer(writer) == NO_QUEUE) return NO_QUEUE;
      offers += queue->socket.is_set;
    }
    if (has_room(queue, length)) return 0;
    if (!(queue->socket.is_set ? wait_for(queue->socket.fd, POLLIN, deadline_ms) : nap_before(deadline_ms))) break;
    char discarded[64];
    if (own_fd(&queue->socket) >= 0) recv(queue->socket.fd, discarded, sizeof discarded, MSG_DONTWAIT);
    if (has_room(queue, length)) return 0;
  }
  queue->is_stalled = true;
  queue->stalled_at = WORD(queue, READ);
  return -EAGAIN;
}

static bool must_ring(const struct queue *queue, uint32_t end, const struct entry *entry) {
  return is_past(end, WORD(queue, RING_AT)) || is_past((uint32_t)entry_ms(entry), WORD(queue, LOOK_BY)) ||
         entry->priority == PRIORITY_FATAL;
}

/* The daemon may have let the queue go just as an entry went in. Only waiting can tell whether it took that one. */
static bool is_read_soon(const struct queue *queue) {
  int64_t deadline_ms = monotonic_ms() + LAST_READ_MS;
  while (queue_has_unread(queue) && nap_before(deadline_ms)) continue;
  return !queue_has_unread(queue);
}

int queue_write(struct writer *writer, const struct entry *entry, int64_t deadline_ms) {
  struct queue *queue = &writer->queue;
  /* If the program has closed our descriptors, the daemon asks for a ring and then reads the queue for the last time.
     It cannot be offered again, so an entry that would ring goes to a new one. */
  bool is_checked = queue->has_daemon && must_ring(queue, WORD(queue, WRITE) + (uint32_t)entry->frame_bytes, entry);
  bool needs_offer = !queue->has_daemon || (is_checked && own_fd(&queue->file) < 0);
  if (needs_offer && offer(writer) == NO_QUEUE) return NO_QUEUE;
  for (;;) {
    while (!append(queue, entry)) {
      int result = wait_for_room(writer, entry->frame_bytes, deadline_ms);
      if (result < 0) return result;
    }
    if (!must_ring(queue, WORD(queue, WRITE), entry)) break;
    bool is_missed = !is_checked && queue->socket.is_set && own_fd(&queue->file) < 0 && !is_read_soon(queue);
    if (!is_missed) {
      queue_ring(writer);
      break;
    }
    if (offer(writer) == NO_QUEUE) return NO_QUEUE;
    is_checked = true;
  }
  return (int)entry->frame_bytes;
}
