/* Reads the system log. See dlogutil_get_log(3). Link with `pkg-config --libs dlogutil`. */
#ifndef __TIZEN_SYSTEM_DLOGUTIL_H__
#define __TIZEN_SYSTEM_DLOGUTIL_H__

#include <limits.h>
#include <stdbool.h>
#include <sys/types.h>
#include <time.h>

#include "dlog.h"

/* The functions that return an int return one of these. On Tizen, dlog.h has brought them in. */
#ifndef __DLOG_HAS_TIZEN_ERRORS
enum {
  TIZEN_ERROR_NONE = 0,
  TIZEN_ERROR_NOT_PERMITTED = -1,
  TIZEN_ERROR_IO_ERROR = -5,
  TIZEN_ERROR_OUT_OF_MEMORY = -12,
  TIZEN_ERROR_INVALID_PARAMETER = -22,
  TIZEN_ERROR_NO_DATA = -61,
  TIZEN_ERROR_TIMED_OUT = -1073741823,
  TIZEN_ERROR_NOT_SUPPORTED = -1073741822
};
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* An entry's four timestamps: the sender's and the daemon's, each on the monotonic and the wall clock. */
typedef enum {
  DLOGUTIL_SORT_SENT_MONO = 0,
  DLOGUTIL_SORT_SENT_REAL = 1,
  DLOGUTIL_SORT_RECV_MONO = 2,
  DLOGUTIL_SORT_RECV_REAL = 3,
  DLOGUTIL_SORT_DEFAULT = 4
} dlogutil_sorting_order_e;

/* The count that dumps every stored entry. */
#define DLOGUTIL_MAX_DUMP_SIZE UINT_MAX

typedef struct dlogutil_config dlogutil_config_s;
typedef struct dlogutil_state dlogutil_state_s;
typedef struct dlogutil_entry dlogutil_entry_s;

/* What to read: at least one buffer, and a mode. A config can be destroyed as soon as it has connected. */
dlogutil_config_s *dlogutil_config_create(void);
void dlogutil_config_destroy(dlogutil_config_s *config);
int dlogutil_config_buffer_add(dlogutil_config_s *config, log_id_t buffer);
int dlogutil_config_filter_pid(dlogutil_config_s *config, pid_t pid);
int dlogutil_config_filter_tid(dlogutil_config_s *config, pid_t tid);
int dlogutil_config_filter_filterspec(dlogutil_config_s *config, const char *filterspecs);
int dlogutil_config_sorting_disable(dlogutil_config_s *config);
int dlogutil_config_sorting_enable(dlogutil_config_s *config);
int dlogutil_config_sorting_enable_with_size(dlogutil_config_s *config, unsigned int entries);
int dlogutil_config_order_set(dlogutil_config_s *config, dlogutil_sorting_order_e order);
int dlogutil_config_mode_set_continuous(dlogutil_config_s *config);
int dlogutil_config_mode_set_monitor(dlogutil_config_s *config);
int dlogutil_config_mode_set_dump(dlogutil_config_s *config, unsigned int entries);
int dlogutil_config_mode_set_compressed_memory_dump(dlogutil_config_s *config, const char *name);
int dlogutil_config_connect(dlogutil_config_s *config, dlogutil_state_s **state);

/* A timeout of -1 waits for ever. The caller owns the entry. A dump ends with TIZEN_ERROR_NO_DATA. */
int dlogutil_get_log(dlogutil_state_s *state, int timeout_ms, dlogutil_entry_s **entry);
void dlogutil_state_destroy(dlogutil_state_s *state);

/* What an entry lacks is TIZEN_ERROR_NO_DATA. The strings belong to the entry, which free() destroys as well. */
int dlogutil_entry_get_pid(const dlogutil_entry_s *entry, pid_t *pid);
int dlogutil_entry_get_tid(const dlogutil_entry_s *entry, pid_t *tid);
int dlogutil_entry_get_tag(const dlogutil_entry_s *entry, const char **tag);
int dlogutil_entry_get_message(const dlogutil_entry_s *entry, const char **message);
int dlogutil_entry_get_priority(const dlogutil_entry_s *entry, log_priority *priority);
int dlogutil_entry_get_timestamp(const dlogutil_entry_s *entry, dlogutil_sorting_order_e order,
                                 struct timespec *time);
void dlogutil_entry_destroy(dlogutil_entry_s *entry);

/* These three need a state that was connected with no mode. */
int dlogutil_buffer_clear(dlogutil_state_s *state, log_id_t buffer);
int dlogutil_buffer_get_capacity(dlogutil_state_s *state, log_id_t buffer, unsigned int *bytes);
int dlogutil_buffer_get_usage(dlogutil_state_s *state, log_id_t buffer, unsigned int *bytes);

int dlogutil_buffer_get_alias(dlogutil_state_s *state, log_id_t buffer, log_id_t *alias);
int dlogutil_buffer_get_name(log_id_t buffer, const char **name);
int dlogutil_buffer_get_default_ts_type(log_id_t buffer, dlogutil_sorting_order_e *order);
int dlogutil_buffer_check_ts_type_available(log_id_t buffer, dlogutil_sorting_order_e order, bool *is_available);

#ifdef __cplusplus
}
#endif

#endif
