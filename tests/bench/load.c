// Sends the messages of a file in a loop, so that the writer is not what a benchmark measures.
//
//   load PROTOCOL TARGET MESSAGES COUNT RATE PIPES FIRST FORKS
//
// PROTOCOL is native, tizen3 or syslog, with a socket as TARGET, or libdlog, with a libdlog.so as TARGET.
// MESSAGES holds a priority byte, a tag, NUL, a message and NUL for each entry. RATE is per second, 0 for a flood.
// It starts at message FIRST, writes to PIPES connections in turn, and prints what it did as JSON.
// FORKS processes take the entries in turn, so that together they keep the rate.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MAX_MESSAGES = 1 << 20, MAX_FILE_BYTES = 1 << 26, MAX_ENTRY_BYTES = 1 << 17 };
static const int64_t NS_PER_SECOND = 1000000000;
/** The time allowed for each fork before the first entry. */
static const int64_t FORK_NS = 1000000;

struct message {
  uint8_t priority;
  const char *tag, *text;
  size_t tag_length, text_length;
};

static struct message messages[MAX_MESSAGES];
static int64_t wall_offset_ns;
static uint32_t pid;

static int64_t now_ns(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec * NS_PER_SECOND + time.tv_nsec;
}

static size_t load_messages(const char *path) {
  static char bytes[MAX_FILE_BYTES];
  FILE *file = fopen(path, "r");
  if (!file) err(1, "%s", path);
  const char *end = bytes + fread(bytes, 1, sizeof bytes - 1, file);
  size_t count = 0;
  for (const char *at = bytes; at < end && count < MAX_MESSAGES; count++) {
    struct message *message = &messages[count];
    message->priority = *at;
    message->tag_length = strlen(message->tag = at + 1);
    message->text_length = strlen(message->text = message->tag + message->tag_length + 1);
    at = message->text + message->text_length + 1;
  }
  return count;
}

static int connect_to(const char *path, int type) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  snprintf(address.sun_path, sizeof address.sun_path, "%s", path);
  int fd = socket(AF_UNIX, type, 0);
  if (connect(fd, (struct sockaddr *)&address, sizeof address) < 0) err(1, "%s", path);
  return fd;
}

static int request_pipe(const char *path, const uint8_t *request) {
  int fd = connect_to(path, SOCK_STREAM), pipe;
  char answer[255], control[CMSG_SPACE(sizeof pipe)];
  struct iovec data = {answer, sizeof answer};
  struct msghdr header = {.msg_iov = &data, .msg_iovlen = 1, .msg_control = control, .msg_controllen = sizeof control};
  if (write(fd, request, request[0]) < 0 || recvmsg(fd, &header, 0) <= 0 || !CMSG_FIRSTHDR(&header)) errx(1, "no pipe from %s", path);
  memcpy(&pipe, CMSG_DATA(CMSG_FIRSTHDR(&header)), sizeof pipe);
  close(fd);
  fcntl(pipe, F_SETFL, 0);
  return pipe;
}

// The wall time is the monotonic time plus an offset, as libdlog makes it.
static size_t encode_native(char *into, const struct message *message) {
  int64_t mono = now_ns(CLOCK_MONOTONIC), wall = mono + wall_offset_ns;
  uint32_t header[] = {28 + message->text_length + message->tag_length, 0xe1 | message->priority << 8 | message->tag_length << 16, pid,
                       mono / NS_PER_SECOND, mono % NS_PER_SECOND, wall / NS_PER_SECOND, wall % NS_PER_SECOND};
  memcpy(mempcpy(mempcpy(into, header, sizeof header), message->text, message->text_length), message->tag, message->tag_length);
  return header[0];
}

static size_t encode_tizen3(char *into, const struct message *message) {
  int64_t mono = now_ns(CLOCK_MONOTONIC);
  size_t payload = 1 + message->tag_length + 1 + message->text_length + 1;
  uint32_t header[] = {(20 + payload + 1) & ~1, pid, pid, mono / NS_PER_SECOND, mono % NS_PER_SECOND};
  memcpy(mempcpy(into, header, sizeof header), message->tag - 1, payload);
  return header[0];
}

static size_t encode_syslog(char *into, const struct message *message) {
  static const int severities[] = {7, 7, 7, 7, 6, 4, 3, 2, 2};
  static char date[16];
  static time_t dated;
  time_t now = time(NULL);
  if (now != dated) strftime(date, sizeof date, "%b %e %T", localtime(&now));
  dated = now;
  return sprintf(into, "<%d>%s %s[%u]: %s", 8 + severities[message->priority], date, message->tag, pid, message->text);
}

int main(int argc, char **argv) {
  if (argc != 9) errx(2, "usage: load PROTOCOL TARGET MESSAGES COUNT RATE PIPES FIRST FORKS");
  const char *protocol = argv[1], *target = argv[2];
  size_t available = load_messages(argv[3]);
  long count = atol(argv[4]), rate = atol(argv[5]), pipes = atol(argv[6]), first = atol(argv[7]), forks = atol(argv[8]);
  long failed = 0, bytes = 0, turn = 0;
  struct { _Atomic long failed, bytes, cpu_ns; } *total = mmap(NULL, sizeof *total, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (available == 0 || pipes < 1 || forks < 1) errx(2, "there must be a message, a pipe and a process");
  size_t (*encode)(char *, const struct message *) = NULL;
  int (*print)(int, int, const char *, const char *, ...) = NULL;
  int *fds = calloc(pipes, sizeof *fds);
  struct rlimit files;
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  int64_t start = now_ns(CLOCK_MONOTONIC) + (forks - 1) * FORK_NS;
  for (long other = 1; other < forks && turn == 0; other++) {
    pid_t child = fork();
    if (child < 0) err(1, "fork");
    if (child == 0) turn = other;
  }
  pid = getpid();
  wall_offset_ns = now_ns(CLOCK_REALTIME) - now_ns(CLOCK_MONOTONIC);

  for (long index = 0; index < pipes; index++) {
    if (!strcmp(protocol, "native")) encode = encode_native, fds[index] = request_pipe(target, (uint8_t[8]){8, 0x40, 0, 1});
    else if (!strcmp(protocol, "tizen3")) encode = encode_tizen3, fds[index] = request_pipe(target, (uint8_t[]){3, 1, 0});
    else if (!strcmp(protocol, "syslog")) encode = encode_syslog, fds[index] = connect_to(target, SOCK_DGRAM);
    else if (!(print = dlsym(dlopen(target, RTLD_NOW), "__dlog_print"))) errx(1, "%s is no libdlog", target);
  }

  static char entry[MAX_ENTRY_BYTES];
  if (forks == 1) start = now_ns(CLOCK_MONOTONIC);
  int64_t cpu_before = now_ns(CLOCK_PROCESS_CPUTIME_ID);
  for (long index = turn; index < count; index += forks) {
    const struct message *message = &messages[(first + index) % available];
    if (rate > 0) {
      int64_t due = start + index * NS_PER_SECOND / rate;
      clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &(struct timespec){due / NS_PER_SECOND, due % NS_PER_SECOND}, NULL);
    }
    long result = print ? print(0, message->priority, message->tag, "%s", message->text) : write(fds[index % pipes], entry, encode(entry, message));
    if (result < 0) failed++;
    else bytes += result;
  }
  int64_t elapsed = now_ns(CLOCK_MONOTONIC) - start;
  total->cpu_ns += now_ns(CLOCK_PROCESS_CPUTIME_ID) - cpu_before;
  total->failed += failed;
  total->bytes += bytes;
  free(fds);
  if (turn > 0) return 0;
  while (wait(NULL) > 0) continue;
  printf("{\"sent\":%ld,\"failed\":%ld,\"bytes\":%ld,\"elapsedNs\":%ld,\"cpuNs\":%ld}\n", count, total->failed, total->bytes, (long)elapsed, total->cpu_ns);
  return 0;
}
