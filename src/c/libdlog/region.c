/* The zero-copy backend. A writer can be killed or stopped between any two statements here. */
#include <string.h>
#include <unistd.h>

#include "writer.h"

enum { MAX_COMMIT_ATTEMPTS = 16 };

static size_t padded(size_t bytes) { return (bytes + 3) & ~(size_t)3; }
static size_t used_bytes(uint32_t state) { return (size_t)(state & STATE_USED) * 4; }

static _Atomic uint32_t *block_of(const struct region *region, uint64_t ticket) {
  return region->words + (size_t)(ticket % region->blocks + 1) * (BLOCK_BYTES / 4);
}

static void seal(_Atomic uint32_t *block) { block[BLOCK_WORD_STATE] |= STATE_SEALED; }

/* Whether a ticket is still young enough to lease with. The counters' low halves are enough to tell. */
static bool is_current(const struct region *region, uint32_t ticket, int buffer) {
  int32_t until_cleared = (int32_t)(region->words[(size_t)(HEADER_LONG_FIRST_TICKETS + buffer) * 2] - ticket);
  uint32_t age = region->words[(size_t)HEADER_LONG_NEXT_TICKET * 2] - ticket;
  return age <= region->blocks / 2 && (until_cleared <= 0 || (uint32_t)until_cleared > age);
}

/* Our threads share a token, so only the mark shows that a block has been recycled for another of them. */
static bool change_state(struct lease *lease, uint32_t flag) {
  return lease->block && lease->block[BLOCK_WORD_TICKET] == lease->mark &&
         swap(&lease->block[BLOCK_WORD_STATE], lease->state, lease->state | flag);
}

static void release(struct lease *lease) {
  change_state(lease, STATE_SEALED);
  lease->block = NULL;
}

void region_release(struct region *region) {
  for (int index = 0; region->words && index < REGION_LEASES; index++) release(&region->leases[index]);
}

/* Lets go of a block that this writer has made busy. */
static void abandon(struct lease *lease) {
  seal(lease->block);
  lease->block[BLOCK_WORD_STATE] &= ~(uint32_t)STATE_BUSY;
  lease->block = NULL;
}

/* Makes the block busy and leaves its records. One in which a live writer has yet to finish a copy is passed over. */
static bool claim(const struct region *region, _Atomic uint32_t *block) {
  uint32_t old = block[BLOCK_WORD_STATE];
  if (old & STATE_BUSY && is_token_held(region, old >> STATE_TOKEN_SHIFT)) return false;
  uint32_t busy = region->token << STATE_TOKEN_SHIFT | STATE_SEALED | STATE_BUSY | (old & STATE_USED);
  return swap(&block[BLOCK_WORD_STATE], old, busy);
}

static void publish(struct region *region, struct lease *lease, uint32_t ticket, int buffer) {
  _Atomic uint32_t *block = lease->block;
  lease->mark = ticket + 1;
  lease->state = region->token << STATE_TOKEN_SHIFT;
  /* While the header changes, it shows the next ticket, which always belongs to another block. */
  atomic_exchange(&block[BLOCK_WORD_TICKET], lease->mark + 1);
  block[BLOCK_WORD_BUFFER] = (uint32_t)buffer;
  block[BLOCK_WORD_TOKEN] = region->token;
  block[BLOCK_WORD_PID] = (uint32_t)getpid();
  block[BLOCK_WORD_TID] = (uint32_t)lease->tid;
  block[BLOCK_WORD_UID] = geteuid();
  block[BLOCK_WORD_STATE] = lease->state | STATE_BUSY;
  block[BLOCK_WORD_TICKET] = lease->mark;
  region->words[HEADER_WORD_LEASES + buffer]++;
}

/* Leaves the lease with an empty, busy block. */
static bool lease_next(struct region *region, struct lease *lease, int buffer) {
  release(lease);
  for (uint32_t attempt = 0; attempt < region->blocks; attempt++) {
    uint64_t ticket = ((_Atomic uint64_t *)region->words)[HEADER_LONG_NEXT_TICKET]++ & TICKET_MASK;
    if (ticket >= region->blocks / 2) seal(block_of(region, ticket - region->blocks / 2));
    _Atomic uint32_t *block = block_of(region, ticket);
    if (!claim(region, block)) {
      seal(block);
      continue;
    }
    lease->block = block;
    /* A writer that slept after taking its ticket must not overwrite newer entries, hence the first check. Publishing
       erases a seal that somebody set meanwhile, hence the second. */
    if (is_current(region, (uint32_t)ticket, buffer)) {
      publish(region, lease, (uint32_t)ticket, buffer);
      if (is_current(region, (uint32_t)ticket, buffer)) return true;
    }
    abandon(lease);
  }
  return false;
}

static struct lease *lease_of(struct region *region, pid_t tid) {
  for (int index = 0; index < REGION_LEASES; index++) {
    if (region->leases[index].tid == tid) return &region->leases[index];
  }
  struct lease *lease = &region->leases[region->next_lease++ % REGION_LEASES];
  release(lease);
  lease->tid = tid;
  return lease;
}

/* A record's text is the padded tag and then the message, or one piece of those. */
static void fill_record(char *record, const struct entry *entry, uint16_t piece, uint16_t last, uint16_t text_bytes) {
  size_t tag_room = padded(entry->tag_bytes);
  memcpy(record + RECORD_AT_TEXT_LENGTH, &text_bytes, sizeof text_bytes);
  record[RECORD_AT_PRIORITY] = (char)entry->priority;
  record[RECORD_AT_TAG_LENGTH] = (char)entry->tag_bytes;
  memcpy(record + RECORD_AT_SEC, &entry->mono_sec, sizeof entry->mono_sec);
  memcpy(record + RECORD_AT_NSEC, &entry->mono_nsec, sizeof entry->mono_nsec);
  memcpy(record + RECORD_AT_PIECE, &piece, sizeof piece);
  memcpy(record + RECORD_AT_LAST_PIECE, &last, sizeof last);
  char *text = record + RECORD_AT_TEXT;
  if (piece > 0) {
    memcpy(text, entry->message + ((size_t)piece * PIECE_BYTES - tag_room), text_bytes);
    return;
  }
  memcpy(text, entry->tag, entry->tag_bytes);
  memcpy(text + tag_room, entry->message, text_bytes - tag_room);
}

static int write_piece(struct writer *writer, const struct entry *entry, size_t piece, size_t last, size_t text_bytes) {
  struct lease *lease = lease_of(&writer->region, entry->tid);
  uint32_t size_bytes = (uint32_t)(RECORD_AT_TEXT + padded(text_bytes));
  for (int attempt = 0; attempt < MAX_COMMIT_ATTEMPTS; attempt++) {
    bool fits = used_bytes(lease->state) + size_bytes <= BLOCK_ROOM_BYTES;
    if (!(fits && change_state(lease, STATE_BUSY)) && !lease_next(&writer->region, lease, writer->buffer)) break;
    char *record = (char *)lease->block + BLOCK_HEADER_BYTES + used_bytes(lease->state);
    fill_record(record, entry, (uint16_t)piece, (uint16_t)last, (uint16_t)text_bytes);
    uint32_t busy = lease->state | STATE_BUSY;
    lease->state += size_bytes / 4;
    if (swap(&lease->block[BLOCK_WORD_STATE], busy, lease->state)) return (int)size_bytes;
    /* The block was sealed meanwhile, so nobody will see this copy. */
    abandon(lease);
  }
  return -EAGAIN;
}

int region_write(struct writer *writer, const struct entry *entry) {
  int total = region_prepare(writer, entry->mono_sec);
  size_t text_bytes = padded(entry->tag_bytes) + entry->message_bytes;
  size_t last = text_bytes == 0 ? 0 : (text_bytes - 1) / PIECE_BYTES;
  for (size_t piece = 0; piece <= last && total >= 0; piece++) {
    int result = write_piece(writer, entry, piece, last, piece < last ? PIECE_BYTES : text_bytes - last * PIECE_BYTES);
    total = result < 0 ? result : total + result;
  }
  return total;
}
