/* Thin helpers over the kernel. None uses the heap, so all may run in a signal handler. */
#pragma once
#include <errno.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "protocol.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "DLog's formats are little-endian"
#endif

#define EXPORT __attribute__((visibility("default")))
#define PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* A configured path with its NUL, and one that was joined from such paths. */
enum { PATH_BYTES = 256, JOINED_PATH_BYTES = 3 * PATH_BYTES };

/* A call's result, or its negative errno. */
static inline int or_errno(ssize_t result) { return result < 0 ? -errno : (int)result; }

static inline bool swap(_Atomic uint32_t *word, uint32_t expected, uint32_t value) {
  return atomic_compare_exchange_strong(word, &expected, value);
}

int64_t monotonic_ms(void);
/* Waits for poll's `events`. False once the deadline has passed. */
bool wait_for(int fd, short events, int64_t deadline_ms);
/* Sleeps a little, unless the deadline has passed. */
bool nap_before(int64_t deadline_ms);

/* A descriptor that we keep between calls. The program may close it, and get its number for another file. */
struct kept_fd {
  bool is_set;
  int fd;
  dev_t device;
  ino_t inode;
};
/* Takes a descriptor, and moves it off the standard three. Returns 0, or passes on a negative errno. */
int keep_fd(struct kept_fd *kept, int fd);
/* The descriptor if it is still ours, else -EBADF. */
int own_fd(const struct kept_fd *kept);
void close_kept(struct kept_fd *kept);

/* Bytes in pages of their own. All zeros is empty. */
struct pages {
  char *bytes;
  size_t length, capacity;
};
/* Makes room for `extra` bytes past the length. The bytes may move. */
bool reserve_pages(struct pages *pages, size_t extra);
void free_pages(struct pages *pages);
/* Fills empty pages with a file and a NUL. Returns 0 or a negative errno: EFBIG past `max_bytes`. */
int read_file(const char *path, size_t max_bytes, struct pages *into);

/* An anonymous file whose size nobody can change, or a negative errno. */
int create_memory_file(const char *name, size_t size_bytes);
/* Null on failure, with errno set. */
void *map_file(int fd, size_t size_bytes);
/* Makes the folders that lead to a file. */
void make_parents(const char *path);

/* The nearest index at or before `at` that splits no UTF-8 character. */
size_t character_boundary(const char *text, size_t at);
/* A tag's length, cut between characters at MAX_TAG_BYTES. */
size_t tag_length(const char *tag);
