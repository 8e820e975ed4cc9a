/* libdlog's interface, and the life of its state: the first call, fork and exit. */
#include <dlog.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>

#include "../shared/places.h"
#include "critical.h"
#include "filters.h"
#include "lock.h"

/* A longer message gets pages of its own. */
enum { STACK_MESSAGE_BYTES = 4096, NO_SWITCH = -1 };

struct call {
  int buffer, priority;
  const char *tag;
  /* The config key that must be on, if any. */
  int key;
  bool is_critical;
};

static struct config config;
static _Atomic bool is_started;
static _Atomic int minimum_priority;
static struct writer writers[CORE_BUFFERS];
/* For a signal handler that has interrupted a call, whose writer may be in the middle of an entry. */
static struct writer spare_writers[CORE_BUFFERS];
static bool is_locked_for_fork;

static sigset_t block_signals(void) {
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  return before;
}

static void start(void) {
  sigset_t before = block_signals();
  bool is_locked = take_lock();
  if (!is_started) {
    load_config(&config);
    config.numbers[KEY_BACKEND] = detect_backend(&config);
    for (int buffer = 0; buffer < CORE_BUFFERS; buffer++) {
      writers[buffer].config = spare_writers[buffer].config = &config;
      writers[buffer].buffer = spare_writers[buffer].buffer = buffer;
    }
    start_filters(&config, writers);
    is_started = true;
  }
  if (is_locked) release_lock();
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static bool is_admitted(const struct call *call) {
  if (!take_lock()) return is_allowed(call->buffer, call->priority, call->tag);
  bool result = admit(call->buffer, call->priority, call->tag);
  release_lock();
  return result;
}

static int deliver(const struct call *call, struct entry *entry) {
  bool is_locked = take_lock();
  int result;
  if (is_locked) {
    result = fold(call->buffer, entry) ? 0 : write_entry(&writers[call->buffer], entry);
  } else {
    sigset_t before = block_signals();
    result = write_entry(&spare_writers[call->buffer], entry);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
  }
  if (result < 0 && !call->is_critical) stash(&config, entry);
  if (is_locked) release_lock();
  return result;
}

/* Formats with no lock held, so that a crash in a bad argument leaves the log open to the program's handler. */
static int format_and_deliver(const struct call *call, bool is_wanted, int caller_errno, const char *format,
                              va_list values) {
  char on_stack[FRAME_OVERHEAD_BYTES + STACK_MESSAGE_BYTES], *frame = on_stack;
  struct pages pages = {0};
  va_list again;
  va_copy(again, values);
  errno = caller_errno;
  int length = vsnprintf(frame + FRAME_AT_MESSAGE, STACK_MESSAGE_BYTES, format, values);
  if (length >= STACK_MESSAGE_BYTES && reserve_pages(&pages, FRAME_OVERHEAD_BYTES + MAX_MESSAGE_BYTES)) {
    frame = pages.bytes;
    errno = caller_errno;
    length = vsnprintf(frame + FRAME_AT_MESSAGE, MAX_MESSAGE_BYTES + 1, format, again);
  }
  va_end(again);
  if (length < 0 || (length >= STACK_MESSAGE_BYTES && frame == on_stack)) {
    length = snprintf(frame + FRAME_AT_MESSAGE, STACK_MESSAGE_BYTES, "[the message could not be built: %.256s]", format);
  }
  struct entry entry = finish_entry(frame, (size_t)length, call->priority, call->tag);
  int result = call->is_critical ? write_critical(&config, call->buffer, &entry) : 0;
  int logged = is_wanted ? deliver(call, &entry) : 0;
  free_pages(&pages);
  return call->is_critical ? result : logged;
}

__attribute__((noinline)) static int log_slowly(struct call call, enum verdict verdict, const char *format, va_list values) {
  int caller_errno = errno, result = 0;
  if (!is_started) start();
  call.is_critical = call.is_critical && config.numbers[KEY_ENABLE_CRITICAL];
  if (call.key == NO_SWITCH || config.numbers[call.key]) {
    bool is_wanted = verdict == UNDECIDED ? is_admitted(&call) : verdict == ALLOWED;
    if (is_wanted || call.is_critical) result = format_and_deliver(&call, is_wanted, caller_errno, format, values);
  }
  errno = caller_errno;
  return result;
}

static inline int log_call(struct call call, const char *format, va_list values) {
  bool is_priority = call.priority >= DLOG_VERBOSE && call.priority <= DLOG_SILENT;
  if (!is_priority || call.buffer < 0 || call.buffer >= CORE_BUFFERS || !call.tag || !format) return -EINVAL;
  enum verdict verdict = call.priority < minimum_priority ? DENIED : quick_verdict(call.buffer, call.priority, call.tag);
  return verdict == DENIED && !call.is_critical ? 0 : log_slowly(call, verdict, format, values);
}

static struct call to_apps(log_priority priority, const char *tag, int key) {
  return (struct call){BUFFER_APPS, (int)priority, tag ? tag : "", key, false};
}

static struct call to_buffer(log_id_t buffer, int priority, const char *tag, int key, bool is_critical) {
  return (struct call){buffer, priority, tag, key, is_critical};
}

/* The body of a variadic function whose last named parameter is `format`. */
#define LOG_VALUES(call) \
  va_list values; \
  va_start(values, format); \
  int result = log_call(call, format, values); \
  va_end(values); \
  return result

EXPORT int dlog_print(log_priority priority, const char *tag, const char *format, ...) {
  LOG_VALUES(to_apps(priority, tag, NO_SWITCH));
}

EXPORT int dlog_vprint(log_priority priority, const char *tag, const char *format, va_list values) {
  return log_call(to_apps(priority, tag, NO_SWITCH), format, values);
}

EXPORT int dlog_print_dotnet(log_priority priority, const char *tag, const char *format, ...) {
  LOG_VALUES(to_apps(priority, tag, KEY_ENABLE_DOTNET_API));
}

EXPORT int dlog_vprint_dotnet(log_priority priority, const char *tag, const char *format, va_list values) {
  return log_call(to_apps(priority, tag, KEY_ENABLE_DOTNET_API), format, values);
}

EXPORT int dlog_print_native(log_priority priority, const char *tag, const char *format, ...) {
  LOG_VALUES(to_apps(priority, tag, KEY_ENABLE_NATIVE_API));
}

EXPORT int dlog_vprint_native(log_priority priority, const char *tag, const char *format, va_list values) {
  return log_call(to_apps(priority, tag, KEY_ENABLE_NATIVE_API), format, values);
}

EXPORT int __dlog_print(log_id_t buffer, int priority, const char *tag, const char *format, ...) {
  LOG_VALUES(to_buffer(buffer, priority, tag, NO_SWITCH, false));
}

EXPORT int __dlog_vprint(log_id_t buffer, int priority, const char *tag, const char *format, va_list values) {
  return log_call(to_buffer(buffer, priority, tag, NO_SWITCH, false), format, values);
}

EXPORT int __dlog_sec_print(log_id_t buffer, int priority, const char *tag, const char *format, ...) {
  LOG_VALUES(to_buffer(buffer, priority, tag, KEY_ENABLE_SECURE_LOGS, false));
}

EXPORT int __dlog_critical_print(log_id_t buffer, int priority, const char *tag, const char *format, ...) {
  LOG_VALUES(to_buffer(buffer, priority, tag, NO_SWITCH, true));
}

EXPORT int dlog_set_minimum_priority(log_priority priority) {
  if (priority < DLOG_VERBOSE || priority > DLOG_SILENT) return DLOG_ERROR_INVALID_PARAMETER;
  minimum_priority = (int)priority;
  return DLOG_ERROR_NONE;
}

static void before_fork(void) { is_locked_for_fork = take_lock(); }

static void after_fork(void) {
  if (is_locked_for_fork) release_lock();
}

static void in_child(void) {
  int caller_errno = errno;
  sigset_t before = block_signals();
  forget_thread_id();
  for (int buffer = 0; buffer < CORE_BUFFERS && is_started; buffer++) {
    forget_writer(&writers[buffer]);
    forget_writer(&spare_writers[buffer]);
  }
  if (is_started) forget_counts();
  release_lock();
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  errno = caller_errno;
}

/* Registered before the program's own, so its handlers may log. */
__attribute__((constructor)) static void on_load(void) { pthread_atfork(before_fork, after_fork, in_child); }

/* The library is never unloaded, so this runs only at exit. Later calls still work. */
__attribute__((destructor)) static void on_exit_program(void) {
  if (!is_started || !take_lock()) return;
  finish_filters();
  for (int buffer = 0; buffer < CORE_BUFFERS; buffer++) finish_writer(&writers[buffer]);
  sigset_t before = block_signals();
  for (int buffer = 0; buffer < CORE_BUFFERS; buffer++) finish_writer(&spare_writers[buffer]);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  release_lock();
}
