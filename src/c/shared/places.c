#include "places.h"

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

union one_fd {
  struct cmsghdr header;
  char bytes[CMSG_SPACE(sizeof(int))];
};

static int connect_to(const char *path, const char *suffix) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  int length = snprintf(address.sun_path, sizeof address.sun_path, "%s%s", path, suffix);
  if (length >= (int)sizeof address.sun_path) return -ENAMETOOLONG;
  int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return -errno;
  if (connect(fd, (struct sockaddr *)&address, sizeof address) == 0) return fd;
  int error = errno;
  close(fd);
  return error == ENOENT || error == ECONNREFUSED ? -ENOTCONN : -error;
}

static void join(const char *folder, const char *name, char path[JOINED_PATH_BYTES]) {
  bool is_absolute = *name == '/';
  snprintf(path, JOINED_PATH_BYTES, "%s%s%s", is_absolute ? "" : folder, is_absolute ? "" : "/", name);
}

static bool can_create_or_write(const char *folder) {
  char path[PATH_BYTES];
  snprintf(path, sizeof path, "%s", folder);
  while (access(path, W_OK) < 0) {
    char *slash = strrchr(path, '/');
    if (errno != ENOENT || strcmp(path, "/") == 0) return false;
    slash[slash == path] = 0;
  }
  return true;
}

/* Anyone could have made a folder in /tmp first, to catch or forge this user's log. */
static bool find_private_folder(char folder[PATH_BYTES]) {
  const char *session = secure_getenv("XDG_RUNTIME_DIR"), *temporary = secure_getenv("TMPDIR");
  if (session && *session == '/' && access(session, W_OK) == 0) snprintf(folder, PATH_BYTES, "%s/dlog", session);
  else snprintf(folder, PATH_BYTES, "%s/dlog-%u", temporary && *temporary ? temporary : "/tmp", geteuid());
  struct stat status;
  return lstat(folder, &status) == 0 && S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
         (status.st_mode & 077) == 0;
}

void runtime_path(const struct config *config, int key, char path[JOINED_PATH_BYTES]) {
  const char *folder = config->paths[KEY_RUNTIME_DIR];
  char own[PATH_BYTES];
  if (!can_create_or_write(folder) && find_private_folder(own)) {
    join(folder, config->paths[KEY_MAIN_WRITE_SOCK], path);
    int probe = connect_to(path, "");
    if (probe >= 0) close(probe);
    if (probe == -ENOTCONN || probe == -ENOTDIR) folder = own;
  }
  join(folder, config->paths[key], path);
}

static bool is_absent(const char *path) { return access(path, F_OK) < 0 && errno == ENOENT; }

void region_path(const struct config *config, char path[JOINED_PATH_BYTES]) {
  join(config->paths[KEY_RUNTIME_DIR], config->paths[KEY_ZERO_COPY_PATH], path);
  if (is_absent(path)) runtime_path(config, KEY_ZERO_COPY_PATH, path);
}

void device_path(const struct config *config, int buffer, char path[JOINED_PATH_BYTES]) {
  const char *of_main = config->paths[KEY_MAIN], *own = config->paths[KEY_MAIN + buffer];
  if (buffer == BUFFER_APPS && !config->is_set[KEY_APPS]) {
    /* Some kernels have a device of this name, and Tizen's library prefers it. */
    snprintf(path, JOINED_PATH_BYTES, "%.*s/log_apps", (int)(strrchr(of_main, '/') - of_main), of_main);
    if (!is_absent(path)) return;
  }
  snprintf(path, JOINED_PATH_BYTES, "%s", is_absent(own) ? of_main : own);
}

int open_device(const char *path) {
  int fd = or_errno(open(path, O_WRONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY));
  if (fd < 0 || ioctl(fd, LOGGER_IOCTL_GET_LOG_BUF_SIZE, 0) > 0) return fd;
  close(fd);
  return -ENOTTY;
}

int detect_backend(const struct config *config) {
  if (config->numbers[KEY_BACKEND] != BACKEND_AUTO) return config->numbers[KEY_BACKEND];
  int fd = open_device(config->paths[KEY_MAIN]);
  if (fd >= 0) close(fd);
  /* A caller that cannot ask takes the device's presence for an answer, so as to agree with those that can. */
  bool is_unasked = fd == -EACCES || fd == -EPERM || fd == -EMFILE || fd == -ENFILE;
  return fd >= 0 || (is_unasked && access(config->paths[KEY_MAIN], F_OK) == 0) ? BACKEND_LOGGER : BACKEND_PIPE;
}

int send_to_daemon(const struct config *config, int buffer, const char *suffix, const void *bytes, size_t length,
                   int attached, int64_t deadline_ms) {
  char path[JOINED_PATH_BYTES];
  runtime_path(config, KEY_MAIN_WRITE_SOCK + buffer, path);
  /* A full backlog cannot be waited for with poll. */
  int fd = connect_to(path, suffix);
  while (fd == -EAGAIN && nap_before(deadline_ms)) fd = connect_to(path, suffix);
  if (fd < 0) return fd;
  union one_fd control = {.bytes = {0}};
  struct msghdr message = {.msg_iov = &(struct iovec){(void *)bytes, length}, .msg_iovlen = 1};
  if (attached >= 0) {
    control.header.cmsg_len = CMSG_LEN(sizeof attached);
    control.header.cmsg_level = SOL_SOCKET;
    control.header.cmsg_type = SCM_RIGHTS;
    memcpy(CMSG_DATA(&control.header), &attached, sizeof attached);
    message.msg_control = &control;
    message.msg_controllen = sizeof control;
  }
  int result = or_errno(sendmsg(fd, &message, MSG_NOSIGNAL));
  if (result >= 0) return fd;
  close(fd);
  return result;
}

int send_request(const struct config *config, int buffer, int request, const void *body, size_t body_bytes,
                 int attached, int64_t deadline_ms) {
  uint8_t bytes[MAX_REQUEST_BYTES] = {[MESSAGE_AT_REQUEST] = (uint8_t)request, [MESSAGE_AT_VERSION] = PROTOCOL_VERSION};
  uint16_t length = (uint16_t)(MESSAGE_AT_NUMBERS + body_bytes);
  bytes[MESSAGE_AT_LENGTH] = (uint8_t)(length < LONG_MESSAGE ? length : LONG_MESSAGE);
  if (length >= LONG_MESSAGE) memcpy(bytes + MESSAGE_AT_LONG_LENGTH, &length, sizeof length);
  memcpy(bytes + MESSAGE_AT_NUMBERS, body, body_bytes);
  return send_to_daemon(config, buffer, "", bytes, length, attached, deadline_ms);
}

int receive_answer(int socket, int64_t deadline_ms) {
  uint8_t answer[MESSAGE_AT_NUMBERS] = {0};
  union one_fd control = {.bytes = {0}};
  struct msghdr message = {.msg_iov = &(struct iovec){answer, sizeof answer},
                           .msg_iovlen = 1,
                           .msg_control = &control,
                           .msg_controllen = CMSG_LEN(sizeof(int))};
  int result;
  do result = or_errno(recvmsg(socket, &message, MSG_CMSG_CLOEXEC));
  while (result == -EAGAIN && wait_for(socket, POLLIN, deadline_ms));
  if (result <= 0) return result == 0 || result == -ECONNRESET ? -EPIPE : result;
  if (message.msg_controllen >= CMSG_LEN(sizeof(int)) && control.header.cmsg_type == SCM_RIGHTS) {
    memcpy(&result, CMSG_DATA(&control.header), sizeof result);
    return result;
  }
  return answer[MESSAGE_AT_ERRNO] ? -answer[MESSAGE_AT_ERRNO] : message.msg_flags & MSG_CTRUNC ? -EMFILE : -ENOMSG;
}

int64_t answer_deadline_ms(const struct config *config) {
  int timeout_ms = config->numbers[KEY_WRITE_TIMEOUT_MS];
  return monotonic_ms() + (timeout_ms > ANSWER_TIMEOUT_MS ? timeout_ms : ANSWER_TIMEOUT_MS);
}
