/* Where the log is, and how to ask its daemon for something. */
#pragma once
#include "config.h"

/* Resolves a path key that may be relative to the runtime folder, which may be this user's private one. */
void runtime_path(const struct config *config, int key, char path[JOINED_PATH_BYTES]);
/* The system's region if there is one, else where this user's own would be. */
void region_path(const struct config *config, char path[JOINED_PATH_BYTES]);
/* A buffer's logger device, or main's if it has none. */
void device_path(const struct config *config, int buffer, char path[JOINED_PATH_BYTES]);
/* A descriptor to write to, or a negative errno: ENOTTY if what is there does not answer as the driver. */
int open_device(const char *path);
/* One of BACKEND_*, and never BACKEND_AUTO. */
int detect_backend(const struct config *config);

/* Connects to a buffer's write socket plus `suffix`, and sends bytes with `attached`, unless that is negative.
   Returns the socket, or a negative errno: ENOTCONN if no daemon is there. */
int send_to_daemon(const struct config *config, int buffer, const char *suffix, const void *bytes, size_t length,
                   int attached, int64_t deadline_ms);
/* Likewise for a request, whose body follows the header. */
int send_request(const struct config *config, int buffer, int request, const void *body, size_t body_bytes,
                 int attached, int64_t deadline_ms);
/* The descriptor in the daemon's answer, or a negative errno. After EAGAIN the answer may still come, and ENOMSG is
   an answer with neither a descriptor nor an error. */
int receive_answer(int socket, int64_t deadline_ms);
/* When to give up on an answer that is needed. */
int64_t answer_deadline_ms(const struct config *config);
