/* libdlog_redirect_stdout. It keeps no state, so it can be used between fork and exec. */
#include <dlog-redirect-stdout.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "../shared/places.h"
#include "../shared/rules.h"

/* One more for a request that a restart cut off. */
enum { MAX_ATTEMPTS = 2 };

static bool is_enabled(const struct config *config, int buffer) {
  struct dynamic_rules dynamic = {0};
  poll_rules(config, &dynamic);
  bool result = is_buffer_on(config, &dynamic, buffer) && is_on(config, &dynamic, KEY_STDOUT_ENABLE_MAIN + buffer);
  for (size_t slot = 0; slot < COUNT(dynamic.slots); slot++) free_pages(&dynamic.slots[slot].rules);
  return result;
}

static int request_stream(const struct config *config, int buffer, const char *tag, int priority) {
  char body[1 + MAX_TAG_BYTES] = {(char)priority};
  size_t tag_bytes = tag_length(tag);
  memcpy(body + 1, tag, tag_bytes);
  int64_t deadline_ms = answer_deadline_ms(config);
  int result = -EPIPE;
  for (int attempt = 0; attempt < MAX_ATTEMPTS && result == -EPIPE; attempt++) {
    int socket = send_request(config, buffer, REQUEST_STREAM, body, 1 + tag_bytes, -1, deadline_ms);
    result = socket < 0 ? socket : receive_answer(socket, deadline_ms);
    if (socket >= 0) close(socket);
  }
  return result;
}

static int move_stream(int stream, int fd) {
  if (stream == fd) return or_errno(fcntl(fd, F_SETFD, 0));
  int result = or_errno(dup2(stream, fd));
  close(stream);
  return result < 0 ? result : 0;
}

EXPORT int dlog_connect_fd(int buffer, int fd, const char *tag, int priority) {
  bool is_priority = priority >= PRIORITY_VERBOSE && priority <= PRIORITY_SILENT;
  if (buffer < 0 || buffer >= CORE_BUFFERS || fd < 0 || !tag || !*tag || !is_priority) return -EINVAL;
  int caller_errno = errno, result;
  struct config config = {0};
  load_config(&config);
  if (detect_backend(&config) == BACKEND_NULL) result = -ENOTSUP;
  else result = is_enabled(&config, buffer) ? request_stream(&config, buffer, tag, priority) : -EPERM;
  if (result >= 0) result = move_stream(result, fd);
  free_pages(&config.rules);
  errno = caller_errno;
  return result;
}

static bool is_file_at(const char *path, const struct stat *wanted) {
  struct stat status;
  return stat(path, &status) == 0 && status.st_dev == wanted->st_dev && status.st_ino == wanted->st_ino;
}

/* A socket to the daemon, a logger device or the zero-copy region. */
static bool is_configured_place(int fd, const struct stat *status) {
  struct config config = {0};
  struct sockaddr_un peer = {0};
  socklen_t length = sizeof peer - 1;
  char path[JOINED_PATH_BYTES];
  load_config(&config);
  free_pages(&config.rules);
  bool has_peer = getpeername(fd, (struct sockaddr *)&peer, &length) == 0 && peer.sun_family == AF_UNIX;
  for (int buffer = 0; buffer < CORE_BUFFERS; buffer++) {
    runtime_path(&config, KEY_MAIN_WRITE_SOCK + buffer, path);
    if (has_peer && strncmp(peer.sun_path, path, strlen(path)) == 0) return true;
    device_path(&config, buffer, path);
    if (is_file_at(path, status) && !is_file_at("/dev/null", status)) return true;
  }
  region_path(&config, path);
  return is_file_at(path, status);
}

static bool is_queue(int fd) {
  uint32_t magic;
  int seals = fcntl(fd, F_GET_SEALS);
  return seals > 0 && seals & F_SEAL_GROW && pread(fd, &magic, sizeof magic, QUEUE_AT_MAGIC) == sizeof magic &&
         magic == QUEUE_MAGIC;
}

EXPORT bool dlog_is_log_fd(int fd) {
  int caller_errno = errno;
  struct stat status;
  bool result = fstat(fd, &status) == 0 && (S_ISFIFO(status.st_mode) ? (status.st_mode & 07777) == STREAM_MODE
                                                                     : is_queue(fd) || is_configured_place(fd, &status));
  errno = caller_errno;
  return result;
}
