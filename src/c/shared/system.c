#include "system.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { PAGE_BYTES = 4096, NAP_MS = 1 };

int64_t monotonic_ms(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

bool wait_for(int fd, short events, int64_t deadline_ms) {
  int64_t left_ms = deadline_ms - monotonic_ms();
  if (left_ms <= 0) return false;
  poll(&(struct pollfd){.fd = fd, .events = events}, 1, (int)left_ms);
  return true;
}

bool nap_before(int64_t deadline_ms) {
  if (monotonic_ms() >= deadline_ms) return false;
  poll(NULL, 0, NAP_MS);
  return true;
}

int keep_fd(struct kept_fd *kept, int fd) {
  if (fd >= 0 && fd <= STDERR_FILENO) {
    int low = fd;
    fd = or_errno(fcntl(low, F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
    close(low);
  }
  if (fd < 0) return fd;
  struct stat status;
  if (fstat(fd, &status) < 0) return -EBADF;
  *kept = (struct kept_fd){true, fd, status.st_dev, status.st_ino};
  return 0;
}

int own_fd(const struct kept_fd *kept) {
  struct stat status;
  if (!kept->is_set || fstat(kept->fd, &status) < 0) return -EBADF;
  return status.st_dev == kept->device && status.st_ino == kept->inode ? kept->fd : -EBADF;
}

void close_kept(struct kept_fd *kept) {
  if (own_fd(kept) >= 0) close(kept->fd);
  kept->is_set = false;
}

bool reserve_pages(struct pages *pages, size_t extra) {
  if (pages->bytes && pages->length + extra <= pages->capacity) return true;
  size_t capacity = (pages->length * 2 + extra) / PAGE_BYTES * PAGE_BYTES + PAGE_BYTES;
  char *bytes = mmap(NULL, capacity, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (bytes == MAP_FAILED) return false;
  if (pages->bytes) {
    memcpy(bytes, pages->bytes, pages->length);
    munmap(pages->bytes, pages->capacity);
  }
  pages->bytes = bytes;
  pages->capacity = capacity;
  return true;
}

void free_pages(struct pages *pages) {
  if (pages->bytes) munmap(pages->bytes, pages->capacity);
  *pages = (struct pages){0};
}

int read_file(const char *path, size_t max_bytes, struct pages *into) {
  int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
  if (fd < 0) return -errno;
  int result = 1;
  while (result > 0) {
    if (into->length > max_bytes) result = -EFBIG;
    else if (!reserve_pages(into, 2)) result = -ENOMEM;
    else result = or_errno(read(fd, into->bytes + into->length, into->capacity - into->length - 1));
    if (result > 0) into->length += (size_t)result;
  }
  close(fd);
  if (result < 0) free_pages(into);
  return result;
}

int create_memory_file(const char *name, size_t size_bytes) {
  int fd = memfd_create(name, MFD_CLOEXEC | MFD_ALLOW_SEALING);
  if (fd < 0) return -errno;
  int seals = F_SEAL_SEAL | F_SEAL_SHRINK | F_SEAL_GROW;
  if (ftruncate(fd, (off_t)size_bytes) == 0 && fcntl(fd, F_ADD_SEALS, seals) == 0) return fd;
  int error = -errno;
  close(fd);
  return error;
}

void *map_file(int fd, size_t size_bytes) {
  void *memory = mmap(NULL, size_bytes, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  return memory == MAP_FAILED ? NULL : memory;
}

void make_parents(const char *path) {
  char folder[JOINED_PATH_BYTES];
  for (const char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    snprintf(folder, sizeof folder, "%.*s", (int)(slash - path), path);
    if (mkdir(folder, 0755) == 0) chmod(folder, 0755);
  }
}

size_t character_boundary(const char *text, size_t at) {
  for (size_t back = 0; back < 4 && back <= at; back++) {
    if ((text[at - back] & 0xc0) != 0x80) return at - back;
  }
  return at;
}

size_t tag_length(const char *tag) {
  size_t length = strnlen(tag, MAX_TAG_BYTES + 1);
  return length > MAX_TAG_BYTES ? character_boundary(tag, MAX_TAG_BYTES) : length;
}
