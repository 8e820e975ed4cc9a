/* Finds, makes and maps the zero-copy region. */
#include <fcntl.h>
#include <linux/magic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include "../shared/places.h"
#include "../shared/text.h"
#include "writer.h"

enum { MAX_TOKEN_ATTEMPTS = 1024, MAX_BOOT_ID_BYTES = 64, OPEN_FLAGS = O_RDWR | O_NONBLOCK | O_CLOEXEC | O_NOCTTY };

/* Or -1. getgrnam would use the heap, which a signal handler must not. */
static gid_t region_group(void) {
  static const char START[] = "\n" REGION_GROUP ":";
  struct pages file = {0};
  const char *line = read_file("/etc/group", MAX_CONFIG_BYTES, &file) == 0 ? strstr(file.bytes, START) : NULL;
  const char *colon = line ? strchr(line + strlen(START), ':') : NULL;
  gid_t group = colon ? (gid_t)strtoul(colon + 1, NULL, 10) : (gid_t)-1;
  free_pages(&file);
  return group;
}

static int open_or_create(const char *path) {
  int fd = or_errno(open(path, OPEN_FLAGS));
  if (fd != -ENOENT) return fd;
  make_parents(path);
  fd = or_errno(open(path, OPEN_FLAGS | O_CREAT | O_EXCL, 0600));
  if (fd < 0) return fd == -EEXIST ? or_errno(open(path, OPEN_FLAGS)) : fd;
  /* Where there is no such group, or the caller is not in it, the region stays in the caller's. */
  if (fchown(fd, (uid_t)-1, region_group()) < 0) errno = 0;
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

bool is_token_held(const struct region *region, uint32_t token) {
  struct flock lock = lock_on(token);
  return fcntl(own_fd(&region->fd), F_OFD_GETLK, &lock) < 0 || lock.l_type != F_UNLCK;
}

static bool read_boot_id(const char *path, uint8_t id[BOOT_AT_ID_BYTES]) {
  static const char DIGITS[] = "0123456789abcdef";
  struct pages file = {0};
  if (read_file(path, MAX_BOOT_ID_BYTES, &file) < 0) return false;
  int count = 0;
  file.bytes[strcspn(file.bytes, "\r\n")] = 0;
  const char *at = trim(file.bytes);
  for (; *at && count < BOOT_AT_ID_BYTES * 2; at++) {
    const char *digit = strchr(DIGITS, *at | 0x20);
    if (*at == '-') continue;
    if (!digit) break;
    id[count / 2] = (uint8_t)(id[count / 2] << 4 | (digit - DIGITS));
    count++;
  }
  bool is_id = count == BOOT_AT_ID_BYTES * 2 && !*at;
  free_pages(&file);
  return is_id;
}

/* A tmpfs cannot, and a container's programs may not agree on the kernel's id of the boot. */
static bool may_outlive_boot(int fd, const char *id_path) {
  static const char KERNELS[] = "/proc/";
  struct statfs status;
  return strncmp(id_path, KERNELS, sizeof KERNELS - 1) != 0 || fstatfs(fd, &status) < 0 || status.f_type != TMPFS_MAGIC;
}

/* A region can outlive its boot. Whoever opens it first in the next notes the ticket at which that boot begins. */
static void enter_boot(struct region *region, const char *id_path) {
  uint8_t id[BOOT_AT_ID_BYTES] = {0}, (*ids)[BOOT_AT_ID_BYTES] = (void *)((char *)region->words + BOOT_AT_IDS);
  _Atomic uint64_t *longs = (_Atomic uint64_t *)region->words;
  uint64_t mark = longs[HEADER_LONG_BOOT_MARK], slot = mark & 1;
  if (!read_boot_id(id_path, id) || (mark && memcmp(ids[slot], id, sizeof id) == 0)) return;
  uint64_t first_ticket = mark ? longs[HEADER_LONG_NEXT_TICKET] & TICKET_MASK : 0;
  memcpy(ids[1 - slot], id, sizeof id);
  longs[HEADER_LONG_EARLIER_BOOT_MARK] = mark;
  atomic_compare_exchange_strong(&longs[HEADER_LONG_BOOT_MARK], &mark, (first_ticket + 1) * 2 + 1 - slot);
}

static size_t size_of(const struct region *region) { return (region->blocks + (size_t)1) * BLOCK_BYTES; }

static int open_region(struct region *region, const char *path, const struct config *config) {
  int new_size_bytes = config->numbers[KEY_ZERO_COPY_SIZE];
  int result = keep_fd(&region->fd, open_or_create(path)), fd = region->fd.fd;
  if (result == 0) result = stated_blocks(fd, new_size_bytes);
  if (result == 0) result = format(fd, new_size_bytes);
  if (result == 0) result = stated_blocks(fd, 0);
  if (result <= 0) return result < 0 ? result : -EPROTO;
  region->blocks = (uint32_t)result;
  /* On a file system in reserved RAM, MAP_SYNC lets what is stored survive a panic. Others refuse it. */
  void *lasting = mmap(NULL, size_of(region), PROT_READ | PROT_WRITE, MAP_SHARED_VALIDATE | MAP_SYNC, fd, 0);
  region->words = lasting == MAP_FAILED ? map_file(fd, size_of(region)) : lasting;
  if (!region->words) return -errno;
  const char *id_path = config->paths[KEY_BOOT_ID_PATH];
  if (may_outlive_boot(fd, id_path)) enter_boot(region, id_path);
  return take_token(region);
}

void region_close(struct region *region) {
  if (region->words) munmap((void *)region->words, size_of(region));
  close_kept(&region->fd);
  *region = (struct region){0};
}

int region_prepare(struct writer *writer, uint32_t now_sec) {
  struct region *region = &writer->region;
  if (region->words && region->checked_sec == now_sec) return 0;
  char path[JOINED_PATH_BYTES];
  struct stat status;
  region_path(writer->config, path);
  bool is_same = stat(path, &status) < 0 ? errno != ENOENT
                                         : status.st_dev == region->fd.device && status.st_ino == region->fd.inode;
  if (!is_same) region_close(region);
  int result = region->words ? 0 : open_region(region, path, writer->config);
  if (result < 0) region_close(region);
  region->checked_sec = now_sec;
  return result;
}
