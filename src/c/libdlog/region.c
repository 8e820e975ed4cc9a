/* The zero-copy backend. A writer can be killed or stopped between any two statements here. */
#include <fcntl.h>
#include <grp.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../shared/places.h"
#include "writer.h"

enum { MAX_TOKEN_ATTEMPTS = 1024, MAX_COMMIT_ATTEMPTS = 16, OPEN_FLAGS = O_RDWR | O_NONBLOCK | O_CLOEXEC | O_NOCTTY };

static size_t padded(size_t bytes) { return (bytes + 3) & ~(size_t)3; }
static size_t used_bytes(uint32_t state) { return (size_t)(state & STATE_USED) * 4; }

static bool swap(_Atomic uint32_t *word, uint32_t expected, uint32_t value) {
  return atomic_compare_exchange_strong(word, &expected, value);
}

static int open_or_create(const char *path) {
  int fd = or_errno(open(path, OPEN_FLAGS));
  if (fd != -ENOENT) return fd;
  make_parents(path);
  fd = or_errno(open(path, OPEN_FLAGS | O_CREAT | O_EXCL, 0600));
  if (fd < 0) return fd == -EEXIST ? or_errno(open(path, OPEN_FLAGS)) : fd;
  char strings[1024];
  struct group group, *found = NULL;
  getgrnam_r(REGION_GROUP, &group, strings, sizeof strings, &found);
  /* Where there is no such group, or the caller is not in it, the region stays in the caller's. */
  if (found && fchown(fd, (uid_t)-1, group.gr_gid) < 0) errno = 0;
  fchmod(fd, REGION_MODE);
  return fd;
}

/* Sizes a blank file and writes its header. Any number of processes may do so at once. */
static int format(int fd, int size_bytes) {
  int error = posix_fallocate(fd, 0, size_bytes);
  if (error) return -error;
  _Atomic uint32_t *words = map_file(fd, BLOCK_BYTES);
  if (!words) return -errno;
  swap(&words[HEADER_WORD_MAGIC], 0, REGION_MAGIC);
  swap(&words[HEADER_WORD_VERSION], 0, REGION_FORMAT_VERSION);
  swap(&words[HEADER_WORD_BLOCK_COUNT], 0, (uint32_t)size_bytes / BLOCK_BYTES - 1);
  return or_errno(munmap((void *)words, BLOCK_BYTES));
}

/* The blocks that the file's header states, 0 if it is still blank, or a negative errno. */
static int stated_blocks(int fd, int max_blank_bytes) {
  uint32_t header[HEADER_WORD_BLOCK_COUNT + 1] = {0};
  struct stat status;
  if (pread(fd, header, sizeof header, 0) < 0 || fstat(fd, &status) < 0 || !S_ISREG(status.st_mode)) return -EPROTO;
  uint32_t magic = header[HEADER_WORD_MAGIC], version = header[HEADER_WORD_VERSION];
  int64_t blocks = header[HEADER_WORD_BLOCK_COUNT], size_bytes = (blocks + 1) * BLOCK_BYTES;
  if (!magic && !version && !blocks) return status.st_size > max_blank_bytes ? -EPROTO : 0;
  if (magic != REGION_MAGIC) return -EPROTO;
  if (blocks == 0) return 0;
  if (version != REGION_FORMAT_VERSION) return -EPROTONOSUPPORT;
  return blocks >= MIN_BLOCKS && size_bytes <= status.st_size && size_bytes <= MAX_REGION_BYTES ? (int)blocks : -EPROTO;
}

static struct flock lock_on(uint32_t token) { return (struct flock){.l_type = F_WRLCK, .l_start = token, .l_len = 1}; }

/* No other live writer has the token, since its holder locks that byte of the file. */
static int take_token(struct region *region) {
  for (int attempt = 0; attempt < MAX_TOKEN_ATTEMPTS; attempt++) {
    region->token = region->words[HEADER_WORD_NEXT_TOKEN]++ % TOKEN_COUNT;
    struct flock lock = lock_on(region->token);
    int result = or_errno(fcntl(region->fd.fd, F_OFD_SETLK, &lock));
    if (result != -EAGAIN) return result;
  }
  return -EBUSY;
}

static int open_region(struct region *region, const char *path, int new_size_bytes) {
  int result = keep_fd(&region->fd, open_or_create(path)), fd = region->fd.fd;
  if (result == 0) result = stated_blocks(fd, new_size_bytes);
  if (result == 0) result = format(fd, new_size_bytes);
  if (result == 0) result = stated_blocks(fd, 0);
  if (result <= 0) return result < 0 ? result : -EPROTO;
  region->blocks = (uint32_t)result;
  region->words = map_file(fd, (region->blocks + (size_t)1) * BLOCK_BYTES);
  return region->words ? take_token(region) : -errno;
}

void region_close(struct region *region) {
  if (region->words) munmap((void *)region->words, (region->blocks + (size_t)1) * BLOCK_BYTES);
  close_kept(&region->fd);
  *region = (struct region){0};
}

/* Once a second, checks that the file has not been removed or replaced. Returns 0 once there is a region. */
static int prepare(struct writer *writer, uint32_t now_sec) {
  struct region *region = &writer->region;
  if (region->words && region->checked_sec == now_sec) return 0;
  char path[JOINED_PATH_BYTES];
  struct stat status;
  region_path(writer->config, path);
  bool is_same = stat(path, &status) < 0 ? errno != ENOENT
                                         : status.st_dev == region->fd.device && status.st_ino == region->fd.inode;
  if (!is_same) region_close(region);
  int result = region->words ? 0 : open_region(region, path, writer->config->numbers[KEY_ZERO_COPY_SIZE]);
  if (result < 0) region_close(region);
  region->checked_sec = now_sec;
  return result;
}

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
  if (old & STATE_BUSY) {
    struct flock lock = lock_on(old >> STATE_TOKEN_SHIFT);
    if (fcntl(own_fd(&region->fd), F_OFD_GETLK, &lock) < 0 || lock.l_type != F_UNLCK) return false;
  }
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
  int total = prepare(writer, entry->mono_sec);
  size_t text_bytes = padded(entry->tag_bytes) + entry->message_bytes;
  size_t last = text_bytes == 0 ? 0 : (text_bytes - 1) / PIECE_BYTES;
  for (size_t piece = 0; piece <= last && total >= 0; piece++) {
    int result = write_piece(writer, entry, piece, last, piece < last ? PIECE_BYTES : text_bytes - last * PIECE_BYTES);
    total = result < 0 ? result : total + result;
  }
  return total;
}
