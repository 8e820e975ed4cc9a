/* libdlogutil's interface. dlogutil itself does the reading. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "reader.h"

enum { OK = TIZEN_ERROR_NONE, INVALID = TIZEN_ERROR_INVALID_PARAMETER, NUMBER_BYTES = 12 };

/* Each is a word for dlogutil, and is empty or null for the default. The lists have spaces between their items. */
struct dlogutil_config {
  char *buffers, *filter, *pids, *tids;
  const char *mode;
  char tail[NUMBER_BYTES], order[NUMBER_BYTES], sort_size[NUMBER_BYTES];
  log_id_t any_buffer;
};

/* With no mode, there is no reader. */
struct dlogutil_state {
  struct reader *reader;
};

static const char *const BUFFERS[] = {BUFFER_NAMES};
static const char NAMED_STORE[] = "named store";

static bool is_buffer(log_id_t buffer) { return buffer >= LOG_ID_MAIN && buffer < LOG_ID_MAX; }
static bool is_timestamp(dlogutil_sorting_order_e order) { return (unsigned)order < DLOGUTIL_SORT_DEFAULT; }
static const char *or_empty(const char *text) { return text ? text : ""; }

static int append(char **list, const char *item) {
  char *longer;
  if (asprintf(&longer, "%s %s", or_empty(*list), item) < 0) return TIZEN_ERROR_OUT_OF_MEMORY;
  free(*list);
  *list = longer;
  return OK;
}

static int append_id(char **list, pid_t id) {
  char text[NUMBER_BYTES];
  snprintf(text, sizeof text, "%d", id);
  return append(list, text);
}

static int set_number(char word[NUMBER_BYTES], unsigned number, bool is_default) {
  if (is_default) word[0] = 0;
  else snprintf(word, NUMBER_BYTES, "%u", number);
  return OK;
}

static int set_mode(dlogutil_config_s *config, const char *mode, unsigned tail) {
  if (!config) return INVALID;
  config->mode = mode;
  return set_number(config->tail, tail, tail == DLOGUTIL_MAX_DUMP_SIZE);
}

static int ask_about(const char *action, log_id_t buffer, int *value) {
  return is_buffer(buffer) ? ask_dlogutil((const char *[]){action, BUFFERS[buffer], NULL}, value, NULL) : INVALID;
}

EXPORT dlogutil_config_s *dlogutil_config_create(void) { return calloc(1, sizeof(dlogutil_config_s)); }

EXPORT void dlogutil_config_destroy(dlogutil_config_s *config) {
  if (!config) return;
  free(config->buffers);
  free(config->filter);
  free(config->pids);
  free(config->tids);
  free(config);
}

EXPORT int dlogutil_config_buffer_add(dlogutil_config_s *config, log_id_t buffer) {
  if (!config || !is_buffer(buffer)) return INVALID;
  config->any_buffer = buffer;
  return append(&config->buffers, BUFFERS[buffer]);
}

EXPORT int dlogutil_config_filter_pid(dlogutil_config_s *config, pid_t pid) {
  return config ? append_id(&config->pids, pid) : INVALID;
}

EXPORT int dlogutil_config_filter_tid(dlogutil_config_s *config, pid_t tid) {
  return config ? append_id(&config->tids, tid) : INVALID;
}

EXPORT int dlogutil_config_filter_filterspec(dlogutil_config_s *config, const char *filterspecs) {
  if (!config || !filterspecs) return INVALID;
  int result = ask_dlogutil((const char *[]){"filter", filterspecs, NULL}, NULL, NULL);
  return result == OK ? append(&config->filter, filterspecs) : result;
}

EXPORT int dlogutil_config_sorting_disable(dlogutil_config_s *config) {
  return config ? set_number(config->sort_size, 0, false) : INVALID;
}

EXPORT int dlogutil_config_sorting_enable(dlogutil_config_s *config) {
  return config ? set_number(config->sort_size, 0, true) : INVALID;
}

EXPORT int dlogutil_config_sorting_enable_with_size(dlogutil_config_s *config, unsigned int entries) {
  return config && entries > 0 ? set_number(config->sort_size, entries, false) : INVALID;
}

EXPORT int dlogutil_config_order_set(dlogutil_config_s *config, dlogutil_sorting_order_e order) {
  bool is_default = order == DLOGUTIL_SORT_DEFAULT;
  return config && (is_default || is_timestamp(order)) ? set_number(config->order, order, is_default) : INVALID;
}

EXPORT int dlogutil_config_mode_set_continuous(dlogutil_config_s *config) {
  return set_mode(config, "continuous", DLOGUTIL_MAX_DUMP_SIZE);
}

EXPORT int dlogutil_config_mode_set_monitor(dlogutil_config_s *config) {
  return set_mode(config, "monitor", DLOGUTIL_MAX_DUMP_SIZE);
}

EXPORT int dlogutil_config_mode_set_dump(dlogutil_config_s *config, unsigned int entries) {
  return set_mode(config, "dump", entries);
}

EXPORT int dlogutil_config_mode_set_compressed_memory_dump(dlogutil_config_s *config, const char *name) {
  return name ? set_mode(config, NAMED_STORE, DLOGUTIL_MAX_DUMP_SIZE) : INVALID;
}

EXPORT int dlogutil_config_connect(dlogutil_config_s *config, dlogutil_state_s **state) {
  if (!config || !state) return INVALID;
  *state = NULL;
  if (config->mode == NAMED_STORE) return TIZEN_ERROR_NOT_SUPPORTED;
  if (!config->buffers) return INVALID;
  dlogutil_state_s *created = calloc(1, sizeof *created);
  if (!created) return TIZEN_ERROR_OUT_OF_MEMORY;
  const char *words[MAX_READER_WORDS + 1] = {
      "read",        config->buffers,   config->mode,             config->tail,
      config->order, config->sort_size, or_empty(config->filter), or_empty(config->pids),
      or_empty(config->tids)};
  int result = config->mode ? ask_dlogutil(words, NULL, &created->reader) : ask_about("stamps", config->any_buffer, NULL);
  if (result == OK) *state = created;
  else free(created);
  return result;
}

EXPORT void dlogutil_state_destroy(dlogutil_state_s *state) {
  if (state) close_reader(state->reader);
  free(state);
}

EXPORT int dlogutil_get_log(dlogutil_state_s *state, int timeout_ms, dlogutil_entry_s **entry) {
  if (entry) *entry = NULL;
  return state && state->reader && entry ? read_record(state->reader, timeout_ms, entry) : INVALID;
}

EXPORT void dlogutil_entry_destroy(dlogutil_entry_s *entry) { free(entry); }

static int get_id(const dlogutil_entry_s *entry, int word, pid_t *id) {
  if (!entry || !id) return INVALID;
  if (entry->words[word] == ABSENT) return TIZEN_ERROR_NO_DATA;
  *id = entry->words[word];
  return OK;
}

EXPORT int dlogutil_entry_get_pid(const dlogutil_entry_s *entry, pid_t *pid) { return get_id(entry, LIBRARY_WORD_PID, pid); }

EXPORT int dlogutil_entry_get_tid(const dlogutil_entry_s *entry, pid_t *tid) { return get_id(entry, LIBRARY_WORD_TID, tid); }

EXPORT int dlogutil_entry_get_tag(const dlogutil_entry_s *entry, const char **tag) {
  if (!entry || !tag) return INVALID;
  *tag = entry->text;
  return OK;
}

EXPORT int dlogutil_entry_get_message(const dlogutil_entry_s *entry, const char **message) {
  if (!entry || !message) return INVALID;
  *message = entry->text + entry->words[LIBRARY_WORD_TAG_BYTES] + 1;
  return OK;
}

EXPORT int dlogutil_entry_get_priority(const dlogutil_entry_s *entry, log_priority *priority) {
  if (!entry || !priority) return INVALID;
  if ((uint32_t)entry->words[LIBRARY_WORD_VALUE] >= DLOG_PRIO_MAX) return TIZEN_ERROR_NO_DATA;
  *priority = (log_priority)entry->words[LIBRARY_WORD_VALUE];
  return OK;
}

EXPORT int dlogutil_entry_get_timestamp(const dlogutil_entry_s *entry, dlogutil_sorting_order_e order,
                                        struct timespec *time) {
  if (!entry || !time || !is_timestamp(order)) return INVALID;
  if (!(entry->words[LIBRARY_WORD_STAMPS] & 1 << order)) return TIZEN_ERROR_NO_DATA;
  const int32_t *stamp = &entry->words[LIBRARY_WORD_TIMES + order * 2];
  *time = (struct timespec){.tv_sec = (time_t)(uint32_t)stamp[0], .tv_nsec = stamp[1]};
  return OK;
}

EXPORT int dlogutil_buffer_clear(dlogutil_state_s *state, log_id_t buffer) {
  return state && !state->reader ? ask_about("clear", buffer, NULL) : INVALID;
}

EXPORT int dlogutil_buffer_get_capacity(dlogutil_state_s *state, log_id_t buffer, unsigned int *bytes) {
  return state && !state->reader && bytes ? ask_about("capacity", buffer, (int *)bytes) : INVALID;
}

EXPORT int dlogutil_buffer_get_usage(dlogutil_state_s *state, log_id_t buffer, unsigned int *bytes) {
  return state && !state->reader && bytes ? ask_about("usage", buffer, (int *)bytes) : INVALID;
}

EXPORT int dlogutil_buffer_get_alias(dlogutil_state_s *state, log_id_t buffer, log_id_t *alias) {
  return state && alias ? ask_about("alias", buffer, (int *)alias) : INVALID;
}

EXPORT int dlogutil_buffer_get_name(log_id_t buffer, const char **name) {
  if (!is_buffer(buffer) || !name) return INVALID;
  *name = BUFFERS[buffer];
  return OK;
}

EXPORT int dlogutil_buffer_get_default_ts_type(log_id_t buffer, dlogutil_sorting_order_e *order) {
  return order ? ask_about("order", buffer, (int *)order) : INVALID;
}

EXPORT int dlogutil_buffer_check_ts_type_available(log_id_t buffer, dlogutil_sorting_order_e order, bool *is_available) {
  int stamps = 0;
  bool is_default = order == DLOGUTIL_SORT_DEFAULT;
  int result = is_available && (is_default || is_timestamp(order)) ? ask_about("stamps", buffer, &stamps) : INVALID;
  if (result == OK) *is_available = is_default || stamps & 1 << order;
  return result;
}
