/* The platform's interface: the choice of buffer, and the LOGx macros. See dlog_print(3). */
#ifndef _DLOG_INTERNAL_H_
#define _DLOG_INTERNAL_H_

#include "dlog.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Programs write to the first four. */
typedef enum {
  LOG_ID_INVALID = -1,
  LOG_ID_MAIN = 0,
  LOG_ID_RADIO = 1,
  LOG_ID_SYSTEM = 2,
  LOG_ID_APPS = 3,
  LOG_ID_KMSG = 4,
  LOG_ID_SYSLOG = 5,
  LOG_ID_MAX = 6
} log_id_t;

/* As dlog_print, to a chosen buffer. A null tag is an error. */
int __dlog_print(log_id_t buffer, int priority, const char *tag, const char *format, ...);
int __dlog_vprint(log_id_t buffer, int priority, const char *tag, const char *format, va_list values);
/* For private data: dropped where enable_secure_logs is 0. */
int __dlog_sec_print(log_id_t buffer, int priority, const char *tag, const char *format, ...);
/* Also goes to the critical files, past every filter. It returns once the entry is on the disk. */
int __dlog_critical_print(log_id_t buffer, int priority, const char *tag, const char *format, ...);

/* As dlog_print, and dropped where enable_dotnet_api or enable_native_api is 0. */
int dlog_print_dotnet(log_priority priority, const char *tag, const char *format, ...);
int dlog_vprint_dotnet(log_priority priority, const char *tag, const char *format, va_list values);
int dlog_print_native(log_priority priority, const char *tag, const char *format, ...);
int dlog_vprint_native(log_priority priority, const char *tag, const char *format, va_list values);

static __inline__ int __dlog_no_print(const char *format __attribute__((unused)), ...) { return 0; }

#ifdef __cplusplus
}
#endif

#ifndef LOG_TAG
#define LOG_TAG NULL
#endif
#ifndef __MODULE__
#define __MODULE__ (strrchr("/" __FILE__, '/') + 1)
#endif

#define COMPATIBILITY_ON
#define CONDITION(condition) (__builtin_expect((condition) != 0, 0))
#define NOP(...) __extension__({ (void)__dlog_no_print(__VA_ARGS__); })
#define LOG_ON()
#define SECLOG(...)

#define __DLOG_AT(function, buffer, priority, tag, format, ...) \
  __extension__({ \
    (void)function(buffer, priority, tag, "%s: %s(%d) > " format, __MODULE__, __func__, __LINE__, ##__VA_ARGS__); \
  })
#define __DLOG_IF(condition, call) __extension__({ if (CONDITION(condition)) (call); })

/* The families below expand to these two, so a program that redefines them changes all. */
#define LOG_(buffer, priority, tag, ...) __DLOG_AT(__dlog_print, buffer, priority, tag, __VA_ARGS__)
#define SECURE_LOG_(buffer, priority, tag, ...) \
  __DLOG_AT(__dlog_sec_print, buffer, priority, tag, "[SECURE_LOG] " __VA_ARGS__)

/* The main buffer. */
#define LOGV(...) NOP(__VA_ARGS__)
#define LOGD(...) LOG_(LOG_ID_MAIN, DLOG_DEBUG, LOG_TAG, __VA_ARGS__)
#define LOGI(...) LOG_(LOG_ID_MAIN, DLOG_INFO, LOG_TAG, __VA_ARGS__)
#define LOGW(...) LOG_(LOG_ID_MAIN, DLOG_WARN, LOG_TAG, __VA_ARGS__)
#define LOGE(...) LOG_(LOG_ID_MAIN, DLOG_ERROR, LOG_TAG, __VA_ARGS__)
#define LOGF(...) LOG_(LOG_ID_MAIN, DLOG_FATAL, LOG_TAG, __VA_ARGS__)
#define SECURE_LOGD(...) SECURE_LOG_(LOG_ID_MAIN, DLOG_DEBUG, LOG_TAG, __VA_ARGS__)
#define SECURE_LOGI(...) SECURE_LOG_(LOG_ID_MAIN, DLOG_INFO, LOG_TAG, __VA_ARGS__)
#define SECURE_LOGW(...) SECURE_LOG_(LOG_ID_MAIN, DLOG_WARN, LOG_TAG, __VA_ARGS__)
#define SECURE_LOGE(...) SECURE_LOG_(LOG_ID_MAIN, DLOG_ERROR, LOG_TAG, __VA_ARGS__)
#define SECURE_LOGF(...) SECURE_LOG_(LOG_ID_MAIN, DLOG_FATAL, LOG_TAG, __VA_ARGS__)
#define LOGV_IF(condition, ...) NOP(__VA_ARGS__)
#define LOGD_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_MAIN, DLOG_DEBUG, LOG_TAG, __VA_ARGS__))
#define LOGI_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_MAIN, DLOG_INFO, LOG_TAG, __VA_ARGS__))
#define LOGW_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_MAIN, DLOG_WARN, LOG_TAG, __VA_ARGS__))
#define LOGE_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_MAIN, DLOG_ERROR, LOG_TAG, __VA_ARGS__))
#define LOGF_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_MAIN, DLOG_FATAL, LOG_TAG, __VA_ARGS__))
/* The priority is written LOG_DEBUG, LOG_INFO and so on. Pasting keeps syslog.h from expanding it. */
#ifndef LOG
#define LOG(priority, tag, ...) LOG_(LOG_ID_MAIN, D##priority, tag, __VA_ARGS__)
#endif
#define SECURE_LOG(priority, tag, ...) SECURE_LOG_(LOG_ID_MAIN, D##priority, tag, __VA_ARGS__)
#define LOG_VA(priority, tag, format, values) __dlog_vprint(LOG_ID_MAIN, D##priority, tag, format, values)
#define print_log(priority, tag, ...) __dlog_print(LOG_ID_MAIN, priority, tag, __VA_ARGS__)
#define vprint_log(priority, tag, ...) __dlog_vprint(LOG_ID_MAIN, priority, tag, __VA_ARGS__)

/* The system buffer. */
#define SLOGV(...) NOP(__VA_ARGS__)
#define SLOGD(...) LOG_(LOG_ID_SYSTEM, DLOG_DEBUG, LOG_TAG, __VA_ARGS__)
#define SLOGI(...) LOG_(LOG_ID_SYSTEM, DLOG_INFO, LOG_TAG, __VA_ARGS__)
#define SLOGW(...) LOG_(LOG_ID_SYSTEM, DLOG_WARN, LOG_TAG, __VA_ARGS__)
#define SLOGE(...) LOG_(LOG_ID_SYSTEM, DLOG_ERROR, LOG_TAG, __VA_ARGS__)
#define SLOGF(...) LOG_(LOG_ID_SYSTEM, DLOG_FATAL, LOG_TAG, __VA_ARGS__)
#define SECURE_SLOGD(...) SECURE_LOG_(LOG_ID_SYSTEM, DLOG_DEBUG, LOG_TAG, __VA_ARGS__)
#define SECURE_SLOGI(...) SECURE_LOG_(LOG_ID_SYSTEM, DLOG_INFO, LOG_TAG, __VA_ARGS__)
#define SECURE_SLOGW(...) SECURE_LOG_(LOG_ID_SYSTEM, DLOG_WARN, LOG_TAG, __VA_ARGS__)
#define SECURE_SLOGE(...) SECURE_LOG_(LOG_ID_SYSTEM, DLOG_ERROR, LOG_TAG, __VA_ARGS__)
#define SECURE_SLOGF(...) SECURE_LOG_(LOG_ID_SYSTEM, DLOG_FATAL, LOG_TAG, __VA_ARGS__)
#define SLOGV_IF(condition, ...) NOP(__VA_ARGS__)
#define SLOGD_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_SYSTEM, DLOG_DEBUG, LOG_TAG, __VA_ARGS__))
#define SLOGI_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_SYSTEM, DLOG_INFO, LOG_TAG, __VA_ARGS__))
#define SLOGW_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_SYSTEM, DLOG_WARN, LOG_TAG, __VA_ARGS__))
#define SLOGE_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_SYSTEM, DLOG_ERROR, LOG_TAG, __VA_ARGS__))
#define SLOGF_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_SYSTEM, DLOG_FATAL, LOG_TAG, __VA_ARGS__))
#define SLOG(priority, tag, ...) LOG_(LOG_ID_SYSTEM, D##priority, tag, __VA_ARGS__)
#define SECURE_SLOG(priority, tag, ...) SECURE_LOG_(LOG_ID_SYSTEM, D##priority, tag, __VA_ARGS__)
#define SLOG_VA(priority, tag, format, values) __dlog_vprint(LOG_ID_SYSTEM, D##priority, tag, format, values)
#define print_system_log(priority, tag, ...) __dlog_print(LOG_ID_SYSTEM, priority, tag, __VA_ARGS__)
#define vprint_system_log(priority, tag, ...) __dlog_vprint(LOG_ID_SYSTEM, priority, tag, __VA_ARGS__)

/* The radio buffer. */
#define RLOGV(...) NOP(__VA_ARGS__)
#define RLOGD(...) LOG_(LOG_ID_RADIO, DLOG_DEBUG, LOG_TAG, __VA_ARGS__)
#define RLOGI(...) LOG_(LOG_ID_RADIO, DLOG_INFO, LOG_TAG, __VA_ARGS__)
#define RLOGW(...) LOG_(LOG_ID_RADIO, DLOG_WARN, LOG_TAG, __VA_ARGS__)
#define RLOGE(...) LOG_(LOG_ID_RADIO, DLOG_ERROR, LOG_TAG, __VA_ARGS__)
#define RLOGF(...) LOG_(LOG_ID_RADIO, DLOG_FATAL, LOG_TAG, __VA_ARGS__)
#define SECURE_RLOGD(...) SECURE_LOG_(LOG_ID_RADIO, DLOG_DEBUG, LOG_TAG, __VA_ARGS__)
#define SECURE_RLOGI(...) SECURE_LOG_(LOG_ID_RADIO, DLOG_INFO, LOG_TAG, __VA_ARGS__)
#define SECURE_RLOGW(...) SECURE_LOG_(LOG_ID_RADIO, DLOG_WARN, LOG_TAG, __VA_ARGS__)
#define SECURE_RLOGE(...) SECURE_LOG_(LOG_ID_RADIO, DLOG_ERROR, LOG_TAG, __VA_ARGS__)
#define SECURE_RLOGF(...) SECURE_LOG_(LOG_ID_RADIO, DLOG_FATAL, LOG_TAG, __VA_ARGS__)
#define RLOGV_IF(condition, ...) NOP(__VA_ARGS__)
#define RLOGD_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_RADIO, DLOG_DEBUG, LOG_TAG, __VA_ARGS__))
#define RLOGI_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_RADIO, DLOG_INFO, LOG_TAG, __VA_ARGS__))
#define RLOGW_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_RADIO, DLOG_WARN, LOG_TAG, __VA_ARGS__))
#define RLOGE_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_RADIO, DLOG_ERROR, LOG_TAG, __VA_ARGS__))
#define RLOGF_IF(condition, ...) __DLOG_IF(condition, LOG_(LOG_ID_RADIO, DLOG_FATAL, LOG_TAG, __VA_ARGS__))
#define RLOG(priority, tag, ...) LOG_(LOG_ID_RADIO, D##priority, tag, __VA_ARGS__)
#define SECURE_RLOG(priority, tag, ...) SECURE_LOG_(LOG_ID_RADIO, D##priority, tag, __VA_ARGS__)
#define RLOG_VA(priority, tag, format, values) __dlog_vprint(LOG_ID_RADIO, D##priority, tag, format, values)
#define print_radio_log(priority, tag, ...) __dlog_print(LOG_ID_RADIO, priority, tag, __VA_ARGS__)
#define vprint_radio_log(priority, tag, ...) __dlog_vprint(LOG_ID_RADIO, priority, tag, __VA_ARGS__)

/* The apps buffer. */
#define ALOGV(...) NOP(__VA_ARGS__)
#define ALOGD(...) LOG_(LOG_ID_APPS, DLOG_DEBUG, LOG_TAG, __VA_ARGS__)
#define ALOGI(...) LOG_(LOG_ID_APPS, DLOG_INFO, LOG_TAG, __VA_ARGS__)
#define ALOGW(...) LOG_(LOG_ID_APPS, DLOG_WARN, LOG_TAG, __VA_ARGS__)
#define ALOGE(...) LOG_(LOG_ID_APPS, DLOG_ERROR, LOG_TAG, __VA_ARGS__)
#define ALOGF(...) LOG_(LOG_ID_APPS, DLOG_FATAL, LOG_TAG, __VA_ARGS__)
#define SECURE_ALOGD(...) SECURE_LOG_(LOG_ID_APPS, DLOG_DEBUG, LOG_TAG, __VA_ARGS__)
#define SECURE_ALOGI(...) SECURE_LOG_(LOG_ID_APPS, DLOG_INFO, LOG_TAG, __VA_ARGS__)
#define SECURE_ALOGW(...) SECURE_LOG_(LOG_ID_APPS, DLOG_WARN, LOG_TAG, __VA_ARGS__)
#define SECURE_ALOGE(...) SECURE_LOG_(LOG_ID_APPS, DLOG_ERROR, LOG_TAG, __VA_ARGS__)
#define SECURE_ALOGF(...) SECURE_LOG_(LOG_ID_APPS, DLOG_FATAL, LOG_TAG, __VA_ARGS__)
#define ALOG(priority, tag, ...) LOG_(LOG_ID_APPS, D##priority, tag, __VA_ARGS__)
#define SECURE_ALOG(priority, tag, ...) SECURE_LOG_(LOG_ID_APPS, D##priority, tag, __VA_ARGS__)
#define ALOG_VA(priority, tag, format, values) __dlog_vprint(LOG_ID_APPS, D##priority, tag, format, values)
#define print_apps_log(priority, tag, ...) __dlog_print(LOG_ID_APPS, priority, tag, __VA_ARGS__)
#define vprint_apps_log(priority, tag, ...) __dlog_vprint(LOG_ID_APPS, priority, tag, __VA_ARGS__)

#endif
