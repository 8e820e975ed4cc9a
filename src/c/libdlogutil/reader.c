#include "reader.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MAX_RECORD_BYTES = sizeof(struct dlogutil_entry) + MAX_TAG_BYTES + MAX_MESSAGE_BYTES + 2 };

struct reader {
  int fd, error;
  size_t start, end;
  char bytes[2 * MAX_RECORD_BYTES];
};

/* The dlogutil that was installed with this library, or else the system's. PATH has no say. */
static void find_dlogutil(char path[PATH_MAX]) {
  static const char ANCHOR = 0;
  Dl_info library;
  const char *slash = dladdr(&ANCHOR, &library) ? strrchr(library.dli_fname, '/') : NULL;
  if (slash) snprintf(path, PATH_MAX, "%.*s/../bin/dlogutil", (int)(slash - library.dli_fname), library.dli_fname);
  if (!slash || access(path, X_OK) < 0) snprintf(path, PATH_MAX, "/usr/bin/dlogutil");
}

/* A fork that runs no handlers, and whose end is told by `exit_signal`. */
static long bare_fork(long exit_signal) { return syscall(SYS_clone, exit_signal, 0L, 0L, 0L, 0L); }

static _Noreturn void become_dlogutil(char *const arguments[], int output, long max_fd) {
  static char *const NO_VARIABLES[] = {NULL};
  /* The terminal's signals are the caller's alone. */
  setsid();
  output = fcntl(output, F_DUPFD, STDERR_FILENO + 1);
  int nothing = open("/dev/null", O_RDWR);
  dup2(nothing, STDIN_FILENO);
  dup2(nothing, STDERR_FILENO);
  dup2(output, STDOUT_FILENO);
#ifdef SYS_close_range
  if (syscall(SYS_close_range, STDERR_FILENO + 1, ~0U, 0) == 0) max_fd = 0;
#endif
  for (int fd = STDERR_FILENO + 1; fd < max_fd; fd++) close(fd);
  for (int number = 1; number < NSIG; number++) signal(number, SIG_DFL);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  execve(arguments[0], arguments, getauxval(AT_SECURE) ? NO_VARIABLES : environ);
  _exit(EXIT_FAILURE);
}

/* dlogutil is a grandchild, and the child between them ends with no signal, which also hides it from wait(). So the
   caller gets no SIGCHLD and finds no child of ours. If anything fails, the pipe just ends. */
static void start_dlogutil(const char *const words[], int output) {
  char path[PATH_MAX];
  const char *arguments[MAX_READER_WORDS + 3] = {path, LIBRARY_ARGUMENT};
  for (int index = 0; words[index]; index++) arguments[index + 2] = words[index];
  find_dlogutil(path);
  long max_fd = sysconf(_SC_OPEN_MAX);
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  long child = bare_fork(0);
  /* qemu-user has no silent children. */
  if (child < 0 && errno == EINVAL) child = bare_fork(SIGCHLD);
  if (child == 0) {
    if (bare_fork(SIGCHLD) == 0) become_dlogutil((char *const *)arguments, output, max_fd);
    syscall(SYS_exit_group, EXIT_SUCCESS);
  }
  if (child > 0) waitpid((pid_t)child, NULL, __WALL);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static int64_t now_ms(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Reads until `length` bytes are at hand. A negative deadline is none. */
static int fill(struct reader *reader, size_t length, int64_t deadline_ms) {
  while (reader->end - reader->start < length) {
    memmove(reader->bytes, reader->bytes + reader->start, reader->end - reader->start);
    reader->end -= reader->start;
    reader->start = 0;
    int64_t left_ms = deadline_ms - now_ms();
    int wait_ms = deadline_ms < 0 ? -1 : left_ms > 0 ? (int)left_ms : 0;
    int ready = poll(&(struct pollfd){.fd = reader->fd, .events = POLLIN}, 1, wait_ms);
    if (ready == 0) return TIZEN_ERROR_TIMED_OUT;
    ssize_t count = ready < 0 ? -1 : read(reader->fd, reader->bytes + reader->end, sizeof reader->bytes - reader->end);
    if (count > 0) reader->end += (size_t)count;
    else if (count == 0 || errno != EINTR) return TIZEN_ERROR_IO_ERROR;
  }
  return TIZEN_ERROR_NONE;
}

static int take_record(struct reader *reader, int64_t deadline_ms, struct dlogutil_entry **record) {
  int32_t words[LIBRARY_WORD_COUNT];
  int result = fill(reader, sizeof words, deadline_ms);
  if (result < 0) return result;
  memcpy(words, reader->bytes + reader->start, sizeof words);
  size_t length = (size_t)words[LIBRARY_WORD_BYTES], tag_bytes = (size_t)words[LIBRARY_WORD_TAG_BYTES];
  if (length < sizeof words || length > MAX_RECORD_BYTES || tag_bytes > length - sizeof words) return TIZEN_ERROR_IO_ERROR;
  if (words[LIBRARY_WORD_STATUS] < 0) return words[LIBRARY_WORD_STATUS];
  result = fill(reader, length, deadline_ms);
  if (result < 0) return result;
  /* Two more NULs end the tag and the message whatever came. */
  char *block = calloc(1, length + 2);
  if (!block) return TIZEN_ERROR_OUT_OF_MEMORY;
  *record = memcpy(block, reader->bytes + reader->start, length);
  reader->start += length;
  return TIZEN_ERROR_NONE;
}

int read_record(struct reader *reader, int timeout_ms, struct dlogutil_entry **record) {
  if (reader->error) return reader->error;
  int result = take_record(reader, timeout_ms < 0 ? -1 : now_ms() + timeout_ms, record);
  if (result != TIZEN_ERROR_TIMED_OUT && result != TIZEN_ERROR_OUT_OF_MEMORY) reader->error = result;
  return result;
}

void close_reader(struct reader *reader) {
  if (reader) close(reader->fd);
  free(reader);
}

int ask_dlogutil(const char *const words[], int *value, struct reader **reader) {
  int ends[2];
  struct reader *own = calloc(1, sizeof *own);
  if (!own) return TIZEN_ERROR_OUT_OF_MEMORY;
  if (pipe2(ends, O_CLOEXEC) < 0) {
    free(own);
    return TIZEN_ERROR_IO_ERROR;
  }
  own->fd = ends[0];
  start_dlogutil(words, ends[1]);
  close(ends[1]);
  struct dlogutil_entry *answer = NULL;
  int result = read_record(own, -1, &answer);
  if (answer && value) *value = answer->words[LIBRARY_WORD_VALUE];
  free(answer);
  if (result == TIZEN_ERROR_NONE && reader) *reader = own;
  else close_reader(own);
  return result;
}
