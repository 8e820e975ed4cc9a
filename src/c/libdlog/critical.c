#include "critical.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "../shared/places.h"

/* Stashing is part of an ordinary call, which is meant to be quick. */
enum { LOCK_WAIT_MS = 1000, STASH_LOCK_WAIT_MS = 10, PREFIX_BYTES = 128 + MAX_TAG_BYTES, DAY_S = 86400 };

/* Writes the UTC date and time. gmtime_r takes a lock, which a signal handler must not. */
static void put_date(char date[32], uint32_t wall_s) {
  static const uint8_t MONTH_DAYS[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
  unsigned year = 1970, month = 0, day = wall_s / DAY_S, second = wall_s % DAY_S;
  for (;;) {
    unsigned days = month == 1 && year % 4 == 0 && year != 2100 ? 29 : MONTH_DAYS[month];
    if (day < days) break;
    day -= days;
    month = (month + 1) % 12;
    year += month == 0;
  }
  snprintf(date, 32, "%u-%02u-%02u %02u:%02u:%02u", year % 10000, month % 12 + 1, day % 31 + 1, second / 3600,
           second / 60 % 60, second % 60);
}

/* Control characters are written as \xHH, so that the text is safe on a terminal and forges no line. */
static bool put_escaped(struct pages *text, const char *bytes, size_t length) {
  if (!reserve_pages(text, length * 4 + PREFIX_BYTES)) return false;
  for (size_t at = 0; at < length; at++) {
    uint8_t byte = (uint8_t)bytes[at];
    if ((byte >= ' ' && byte != 0x7f) || byte == '\t') text->bytes[text->length++] = bytes[at];
    else text->length += (size_t)snprintf(text->bytes + text->length, sizeof "\\x00", "\\x%02X", byte);
  }
  return true;
}

/* The entry's lines, in the layout of the critical files. It stops once they are longer than `max_bytes`. */
static bool put_lines(struct pages *text, const struct entry *entry, size_t max_bytes) {
  char date[32];
  uint32_t wall_s;
  memcpy(&wall_s, entry->frame + FRAME_AT_REAL_SEC, sizeof wall_s);
  put_date(date, wall_s);
  const char *line = entry->message, *end = line + entry->message_bytes;
  do {
    const char *feed = memchr(line, '\n', (size_t)(end - line)), *stop = feed ? feed : end;
    if (!reserve_pages(text, PREFIX_BYTES)) return false;
    text->length += (size_t)snprintf(text->bytes + text->length, PREFIX_BYTES, "%s [%5u.%03u] %c/", date, entry->mono_sec,
                                     entry->mono_nsec / 1000000, PRIORITY_LETTERS[entry->priority]);
    if (!put_escaped(text, entry->tag, entry->tag_bytes)) return false;
    text->length += (size_t)snprintf(text->bytes + text->length, PREFIX_BYTES, "%*s(U%5u, P%5d, T%5d): ",
                                     entry->tag_bytes < 8 ? 8 - (int)entry->tag_bytes : 0, "", geteuid(), getpid(), entry->tid);
    if (!put_escaped(text, line, (size_t)(stop - line))) return false;
    text->bytes[text->length++] = '\n';
    line = stop + 1;
  } while (line < end && text->length <= max_bytes);
  return true;
}

/* Root may be writing in a folder that is the daemon's, so it follows no link and waits on no FIFO. */
static int open_inbox(const struct config *config) {
  char path[JOINED_PATH_BYTES];
  int flags = O_WRONLY | O_APPEND | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC | O_NOCTTY;
  snprintf(path, sizeof path, "%s.inbox", config->paths[KEY_CRITICAL_PATH]);
  int fd = or_errno(open(path, flags));
  if (fd != -ENOENT) return fd;
  make_parents(path);
  fd = or_errno(open(path, flags | O_CREAT | O_EXCL, INBOX_MODE));
  if (fd < 0) return fd == -EEXIST ? or_errno(open(path, flags)) : fd;
  struct stat folder;
  strrchr(path, '/')[1] = 0;
  /* Only root can give a file away, and only root needs to. */
  if (stat(path, &folder) == 0 && fchown(fd, folder.st_uid, folder.st_gid) < 0) errno = 0;
  fchmod(fd, INBOX_MODE);
  return fd;
}

static int append_to_inbox(const struct config *config, const struct entry *entry, bool must_sync) {
  int fd = open_inbox(config), max_bytes = config->numbers[KEY_CRITICAL_SIZE] / 2, result;
  if (fd < 0) return fd;
  if (max_bytes > MAX_INBOX_BYTES) max_bytes = MAX_INBOX_BYTES;
  /* Anyone can hold this lock for ever, so the entry is written in the end without it. */
  int64_t deadline_ms = monotonic_ms() + (must_sync ? LOCK_WAIT_MS : STASH_LOCK_WAIT_MS);
  while (flock(fd, LOCK_EX | LOCK_NB) < 0 && nap_before(deadline_ms)) continue;
  struct pages text = {0};
  struct stat status;
  if (fstat(fd, &status) < 0 || !S_ISREG(status.st_mode)) result = -EINVAL;
  else if (!put_lines(&text, entry, (size_t)max_bytes)) result = -ENOMEM;
  else if (status.st_size + (off_t)text.length > max_bytes) result = -ENOSPC;
  else result = or_errno(write(fd, text.bytes, text.length));
  if (result >= 0 && result < (int)text.length) result = -ENOSPC;
  if (result >= 0 && must_sync && fsync(fd) < 0) result = -errno;
  free_pages(&text);
  close(fd);
  return result;
}

static bool send_to_files(const struct config *config, int buffer, const struct entry *entry) {
  int file = create_memory_file("dlog-critical", entry->frame_bytes);
  if (file < 0) return false;
  double length = (double)entry->frame_bytes;
  int64_t deadline_ms = answer_deadline_ms(config);
  bool is_written = pwrite(file, entry->frame, entry->frame_bytes, 0) == (ssize_t)entry->frame_bytes;
  int socket = is_written ? send_request(config, buffer, REQUEST_CRITICAL, &length, sizeof length, file, deadline_ms) : -1;
  close(file);
  if (socket < 0) return false;
  int answer = receive_answer(socket, deadline_ms);
  close(socket);
  return answer == -ENOMSG;
}

int write_critical(const struct config *config, int buffer, struct entry *entry) {
  stamp_entry(entry, &(int64_t){0});
  return send_to_files(config, buffer, entry) ? (int)entry->frame_bytes : append_to_inbox(config, entry, true);
}

void stash(const struct config *config, const struct entry *entry) {
  if (config->numbers[KEY_STASH_FAILED_LOG_METHOD] && config->numbers[KEY_ENABLE_CRITICAL]) {
    append_to_inbox(config, entry, false);
  }
}
