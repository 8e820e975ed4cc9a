/* Writes entries to the system log. See dlog_print(3). Link with `pkg-config --libs dlog`. */
#ifndef _DLOG_H_
#define _DLOG_H_

#include <stdarg.h>
#include <string.h>

/* Programs on Tizen count on getting its error codes from here. */
#if defined(__has_include)
#if __has_include(<tizen_error.h>)
#include <tizen_error.h>
#define __DLOG_HAS_TIZEN_ERRORS
#endif
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
  DLOG_ERROR_NONE = 0,
  DLOG_ERROR_INVALID_PARAMETER = -22,
  DLOG_ERROR_NOT_PERMITTED = -1
} dlog_error_e;

/* An entry has a priority from DLOG_VERBOSE to DLOG_SILENT. */
typedef enum {
  DLOG_UNKNOWN = 0,
  DLOG_DEFAULT = 1,
  DLOG_VERBOSE = 2,
  DLOG_DEBUG = 3,
  DLOG_INFO = 4,
  DLOG_WARN = 5,
  DLOG_ERROR = 6,
  DLOG_FATAL = 7,
  DLOG_SILENT = 8,
  DLOG_PRIO_MAX = 9
} log_priority;

/* These log to the apps buffer. They return the bytes written, 0 if a filter dropped the entry, or a negative errno. */
int dlog_print(log_priority priority, const char *tag, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
int dlog_vprint(log_priority priority, const char *tag, const char *format, va_list values);

/* Drops this process's entries below a priority. Returns 0, or DLOG_ERROR_INVALID_PARAMETER. */
int dlog_set_minimum_priority(log_priority priority);

#ifdef __cplusplus
}
#endif

#include "dlog-internal.h"

#endif
