/* One way into one buffer, on the backend in force. All zeros, with its config and buffer, is not yet connected. */
#pragma once
#include "../shared/config.h"
#include "entry.h"
#include "ledger.h"

struct queue {
  char *memory;
  struct kept_fd file, socket;
  /* Whether the last offer found a daemon, if only a busy one. */
  bool has_daemon;
  /* After one timeout, calls do not wait until the daemon has read on from `stalled_at`. */
  bool is_stalled;
  uint32_t stalled_at;
};

struct pipe {
  /* `request` is one for a pipe that the daemon has not answered yet. */
  struct kept_fd fd, request;
  _Atomic uint32_t *ledger_cells;
  bool is_stalled;
};

/* A block names one thread, so each of the last few threads keeps a block of its own. */
enum { REGION_LEASES = 16 };

struct region {
  struct kept_fd fd;
  _Atomic uint32_t *words;
  uint32_t blocks, token, checked_sec, next_lease;
  struct lease {
    pid_t tid;
    uint32_t state, mark;
    _Atomic uint32_t *block;
  } leases[REGION_LEASES];
};

struct writer {
  const struct config *config;
  int buffer;
  int64_t wall_offset_ns;
  /* The pipe backend. */
  struct ledger ledger;
  struct queue queue;
  struct pipe pipe;
  /* The others, which have no daemon to report failed writes. */
  uint32_t failed;
  int failed_errno;
  struct kept_fd device;
  struct region region;
};

/* Returns the bytes written, or a negative errno. An entry that is not written is counted. */
int write_entry(struct writer *writer, struct entry *entry);
/* Says that entries are about to be held back. */
void announce_holding(struct writer *writer, const char *wording);
/* Promises a report by `due_ms` of the entries that are held from now on. */
void start_holding(struct writer *writer, int64_t due_ms);
void hold_entry(struct writer *writer, int cause);
/* Writes the notice, less any entries that the daemon has reported already. */
void report_held(struct writer *writer, int cause, uint32_t count, const char *wording);
/* A last try to hand over entries and counts, before the program exits. */
void finish_writer(struct writer *writer);
/* For a forked child: lets go of everything without touching it, since it is the parent's. */
void forget_writer(struct writer *writer);

enum { WORDING_BYTES = 512 };

/* The backends' halves of the above. They count nothing but what they had accepted earlier. */

/* The daemon is too old for queues, or there is none. */
enum { NO_QUEUE = -ENOTSUP };
int queue_write(struct writer *writer, const struct entry *entry, int64_t deadline_ms);
/* Has the daemon look. Returns 0, -EAGAIN if it is too busy for an offer, or NO_QUEUE. */
int queue_ring(struct writer *writer);
/* Offers a queue that exists once more. Returns whether the offer was sent. */
bool queue_resume(struct writer *writer);
bool queue_has_unread(const struct queue *queue);
/* Gives the queue up. Its unread frames are written to the pipe if there is one, and else counted. */
void queue_give_up(struct writer *writer);
void queue_close(struct queue *queue);

/* A timeout in the middle of a frame. The daemon counts that entry when it finds the pipe closed. */
enum { HALF_WRITTEN = -ECOMM };
/* Returns 0 once there is a pipe. */
int pipe_connect(struct writer *writer, int64_t deadline_ms);
int pipe_write(struct writer *writer, const char *frame, size_t length, int64_t deadline_ms);
void pipe_close(struct pipe *pipe);

int device_write(struct writer *writer, const struct entry *entry);

/* Once a second, checks that the file has not been removed or replaced. Returns 0 once there is a region. */
int region_prepare(struct writer *writer, uint32_t now_sec);
/* Whether the writer with this token is alive. In doubt, it is. */
bool is_token_held(const struct region *region, uint32_t token);
int region_write(struct writer *writer, const struct entry *entry);
/* Gives up its blocks, so that readers need not watch them. */
void region_release(struct region *region);
void region_close(struct region *region);
