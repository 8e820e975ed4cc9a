/* Turns a descriptor's lines into entries. See dlog_connect_fd(3). Link with `pkg-config --libs dlog-redirect-stdout`. */
#ifndef _DLOG_REDIRECT_STDOUT_H_
#define _DLOG_REDIRECT_STDOUT_H_

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

/* `buffer` is a log_id_t and `priority` a log_priority. Returns 0, or a negative errno with `fd` left as it was. */
int dlog_connect_fd(int buffer, int fd, const char *tag, int priority);

/* Whether the descriptor leads to the log, so that code which closes all descriptors can spare it. */
bool dlog_is_log_fd(int fd);

#ifdef __cplusplus
}
#endif

#endif
