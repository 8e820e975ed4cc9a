// A clock in the file that PLAYBACK_CLOCK names. While the player holds it, it moves only when the player moves it.
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static const int64_t NS_PER_SECOND = 1000000000, NS_PER_MS = 1000000, NEVER = INT64_MAX;
/** What a reading takes, so that no two are the same. */
static const int64_t READING_NS = 23;

static struct {
  _Atomic bool is_held, has_daemon;
  _Atomic int64_t held_ns, ahead_ns, wall_offset_ns;
  /** The player starts a turn. The daemon answers with its number once it waits again, and says until when. */
  _Atomic uint32_t turn, finished_turn;
  _Atomic int64_t daemon_due_ns;
} *shared;

static int64_t kernel_ns(clockid_t clock) {
  struct timespec time;
  syscall(SYS_clock_gettime, clock, &time);
  return time.tv_sec * NS_PER_SECOND + time.tv_nsec;
}

__attribute__((constructor(101))) static void map_clock(void) {
  int fd = open(getenv("PLAYBACK_CLOCK"), O_RDWR | O_CREAT, 0600);
  if (fd < 0 || ftruncate(fd, sizeof *shared) < 0) err(1, "PLAYBACK_CLOCK");
  shared = mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  close(fd);
  if (shared->wall_offset_ns == 0) shared->wall_offset_ns = kernel_ns(CLOCK_REALTIME) - kernel_ns(CLOCK_MONOTONIC);
}

static int64_t now_ns(void) {
  if (!shared->is_held) return kernel_ns(CLOCK_MONOTONIC) + shared->ahead_ns;
  return atomic_fetch_add(&shared->held_ns, READING_NS) + READING_NS;
}

int clock_gettime(clockid_t clock, struct timespec *time) {
  if (clock != CLOCK_MONOTONIC && clock != CLOCK_REALTIME) return syscall(SYS_clock_gettime, clock, time);
  int64_t ns = now_ns() + (clock == CLOCK_REALTIME ? shared->wall_offset_ns : 0);
  *time = (struct timespec){ns / NS_PER_SECOND, ns % NS_PER_SECOND};
  return 0;
}

static void announce(_Atomic uint32_t *word, uint32_t value) {
  *word = value;
  syscall(SYS_futex, word, FUTEX_WAKE, INT32_MAX);
}

/** Returns when the word no longer has this value, or after a real millisecond. */
static void await_change(_Atomic uint32_t *word, uint32_t value) {
  syscall(SYS_futex, word, FUTEX_WAIT, value, &(struct timespec){0, NS_PER_MS});
}
