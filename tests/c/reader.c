/* Calls libdlogutil and libdlog_redirect_stdout as its arguments say, and prints each result that is not 0. */
#undef NDEBUG
#include <assert.h>
#include <dlog-redirect-stdout.h>
#include <dlogutil.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static dlogutil_config_s *config;
static dlogutil_state_s *state;
static volatile sig_atomic_t children_ended;

static void on_child(int number) { children_ended += number > 0; }

/* PRIORITY|TAG|MESSAGE|PID|TID, then the four timestamps. What is absent is left empty. */
static void print_entry(const dlogutil_entry_s *entry) {
  log_priority priority;
  const char *tag, *message;
  pid_t id;
  struct timespec time;
  assert(!dlogutil_entry_get_priority(entry, &priority) && !dlogutil_entry_get_tag(entry, &tag));
  assert(!dlogutil_entry_get_message(entry, &message));
  printf("%d|%s|%s|", priority, tag, message);
  if (dlogutil_entry_get_pid(entry, &id) != TIZEN_ERROR_NO_DATA) printf("%d", id);
  printf("|");
  if (dlogutil_entry_get_tid(entry, &id) != TIZEN_ERROR_NO_DATA) printf("%d", id);
  for (dlogutil_sorting_order_e order = 0; order < DLOGUTIL_SORT_DEFAULT; order++) {
    printf("|");
    if (dlogutil_entry_get_timestamp(entry, order, &time) == 0) printf("%lld.%09ld", (long long)time.tv_sec, time.tv_nsec);
  }
  printf("\n");
  assert(dlogutil_entry_get_timestamp(entry, DLOGUTIL_SORT_DEFAULT, &time) == TIZEN_ERROR_INVALID_PARAMETER);
}

static int read_entries(int most, int timeout_ms) {
  for (int count = 0; count < most; count++) {
    dlogutil_entry_s *entry;
    int result = dlogutil_get_log(state, timeout_ms, &entry);
    assert((result == 0) == (entry != NULL));
    if (result != 0) return result;
    print_entry(entry);
    /* Programs from before Tizen 9 use free. */
    if (count % 2) free(entry);
    else dlogutil_entry_destroy(entry);
  }
  return 0;
}

static int describe(log_id_t buffer) {
  const char *name;
  unsigned capacity, usage;
  log_id_t alias;
  dlogutil_sorting_order_e order;
  bool has_sent_real;
  int result = dlogutil_buffer_get_name(buffer, &name);
  if (!result) result = dlogutil_buffer_get_capacity(state, buffer, &capacity);
  if (!result) result = dlogutil_buffer_get_usage(state, buffer, &usage);
  if (!result) result = dlogutil_buffer_get_alias(state, buffer, &alias);
  if (!result) result = dlogutil_buffer_get_default_ts_type(buffer, &order);
  if (!result) result = dlogutil_buffer_check_ts_type_available(buffer, DLOGUTIL_SORT_SENT_REAL, &has_sent_real);
  if (!result) printf("%s %u %s %d %d %d\n", name, capacity, usage ? "used" : "empty", alias, order, has_sent_real);
  return result;
}

static int redirect(log_id_t buffer, const char *tag) {
  enum { FD = 9 };
  int result = dlog_connect_fd(buffer, FD, tag, DLOG_WARN);
  assert(dlog_is_log_fd(FD) == (result == 0) && !dlog_is_log_fd(STDOUT_FILENO));
  if (result == 0) assert(write(FD, "one\ntwo\n", 8) == 8);
  close(FD);
  return result;
}

static int obey(const char *name, const char *text) {
  int number = (int)strtol(text, NULL, 10);
#define IS(command) (strcmp(name, command) == 0)
  if (IS("buffer")) return dlogutil_config_buffer_add(config, number);
  if (IS("pid")) return dlogutil_config_filter_pid(config, number);
  if (IS("tid")) return dlogutil_config_filter_tid(config, number);
  if (IS("filter")) return dlogutil_config_filter_filterspec(config, text);
  if (IS("unsorted")) return dlogutil_config_sorting_disable(config);
  if (IS("sorted")) return dlogutil_config_sorting_enable(config);
  if (IS("size")) return dlogutil_config_sorting_enable_with_size(config, number);
  if (IS("order")) return dlogutil_config_order_set(config, number);
  if (IS("continuous")) return dlogutil_config_mode_set_continuous(config);
  if (IS("monitor")) return dlogutil_config_mode_set_monitor(config);
  if (IS("dump")) return dlogutil_config_mode_set_dump(config, *text ? (unsigned)number : DLOGUTIL_MAX_DUMP_SIZE);
  if (IS("store")) return dlogutil_config_mode_set_compressed_memory_dump(config, text);
  if (IS("connect")) return dlogutil_config_connect(config, &state);
  if (IS("read")) return read_entries(*text ? number : INT_MAX, -1);
  if (IS("poll")) return read_entries(1, number);
  if (IS("clear")) return dlogutil_buffer_clear(state, number);
  if (IS("describe")) return describe(number);
  if (IS("redirect")) return redirect(number, text + 2);
  abort();
}

int main(int count, char **words) {
  setvbuf(stdout, NULL, _IOLBF, 0);
  signal(SIGCHLD, on_child);
  config = dlogutil_config_create();
  for (int index = 1; index < count; index++) {
    char *text = words[index];
    const char *name = strsep(&text, "=");
    int result = obey(name, text ? text : "");
    if (result != 0) printf("%s %d\n", name, result);
  }
  dlogutil_config_destroy(config);
  dlogutil_state_destroy(state);
  assert(waitpid(-1, NULL, WNOHANG | __WALL) < 0 && errno == ECHILD);
  if (children_ended && !getenv("MAY_GET_SIGCHLD")) printf("SIGCHLD\n");
  return 0;
}
