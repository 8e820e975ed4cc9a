// Logs a recording again, from a process for each of its processes and a thread for each of its threads.
//
//   player LIBDLOG SCRIPT
//
// SCRIPT has these fields for each entry, each ended by a NUL: nanoseconds from the start, the numbers of its process
// and its thread (each counted from 0), the program's name, the priority, the tag and the message.
#include "clock.h"
#include <dlfcn.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>

enum { TIME, PROCESS, THREAD, NAME, PRIORITY, TAG, MESSAGE, FIELDS };
enum { MAX_ENTRIES = 1 << 20, MAX_THREADS = 1 << 14, MAX_SCRIPT_BYTES = 1 << 28 };
/** A sleeper runs between one and three times this long after it is woken. */
static const int64_t WAKING_NS = 50000;

static const char *entries[MAX_ENTRIES][FIELDS];
static int (*print)(int, int, const char *, const char *, ...);
/** A thread logs entry `next` when it gets its `go`, and ends if that is negative. */
static struct {
  sem_t go[MAX_THREADS], done;
  long next, failed, bytes;
} *stage;

static long number(long entry, int field) { return atol(entries[entry][field]); }

static long load_script(const char *path) {
  static char bytes[MAX_SCRIPT_BYTES];
  FILE *file = fopen(path, "r");
  if (!file) err(1, "%s", path);
  const char *end = bytes + fread(bytes, 1, sizeof bytes - 1, file);
  long count = 0;
  for (const char *at = bytes; at < end; count++) {
    for (int field = 0; field < FIELDS; field++, at += strlen(at) + 1) entries[count][field] = at;
    if (count == MAX_ENTRIES - 1 || number(count, THREAD) >= MAX_THREADS) errx(1, "the script is too large");
  }
  return count;
}

static void *run_thread(void *go) {
  while (sem_wait(go) == 0 && stage->next >= 0) {
    const char **entry = entries[stage->next];
    int result = print(0, atoi(entry[PRIORITY]), entry[TAG], "%s", entry[MESSAGE]);
    if (result < 0) stage->failed++;
    else stage->bytes += result;
    sem_post(&stage->done);
  }
  return NULL;
}

/** The thread of the process's first entry is its main thread. */
static void run_process(const char *library, long first, long count) {
  static bool is_started[MAX_THREADS];
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  prctl(PR_SET_NAME, entries[first][NAME]);
  extern char *program_invocation_short_name;
  program_invocation_short_name = (char *)entries[first][NAME];
  if (!(print = dlsym(dlopen(library, RTLD_NOW), "__dlog_print"))) errx(1, "%s is no libdlog", library);
  is_started[number(first, THREAD)] = true;
  for (long entry = first, process = number(first, PROCESS); entry < count; entry++) {
    if (number(entry, PROCESS) != process || is_started[number(entry, THREAD)]) continue;
    is_started[number(entry, THREAD)] = true;
    if (pthread_create(&(pthread_t){0}, NULL, run_thread, &stage->go[number(entry, THREAD)])) errx(1, "no thread");
  }
  sem_post(&stage->done);
  run_thread(&stage->go[number(first, THREAD)]);
  exit(0);
}

static void move_clock(int64_t to_ns) {
  if (to_ns > shared->held_ns) shared->held_ns = to_ns;
}

/** Lets the daemon do all that it would have done by `until_ns`. It may have been woken at `woken_ns`. */
static int64_t run_daemon(int64_t woken_ns, int64_t until_ns) {
  for (; shared->has_daemon; woken_ns = NEVER) {
    int64_t due_ns = woken_ns < shared->daemon_due_ns ? woken_ns : shared->daemon_due_ns;
    if (due_ns == NEVER || (due_ns += WAKING_NS + random() % (2 * WAKING_NS)) > until_ns) break;
    move_clock(due_ns);
    announce(&shared->turn, shared->turn + 1);
    for (uint32_t finished; (finished = shared->finished_turn) != shared->turn;) await_change(&shared->finished_turn, finished);
  }
  return woken_ns;
}

int main(int argc, char **argv) {
  if (argc != 3) errx(2, "usage: player LIBDLOG SCRIPT");
  long count = load_script(argv[2]);
  stage = mmap(NULL, sizeof *stage, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  sem_init(&stage->done, 1, 0);
  for (int thread = 0; thread < MAX_THREADS; thread++) sem_init(&stage->go[thread], 1, 0);
  for (long entry = 0, processes = 0; entry < count; entry++) {
    if (number(entry, PROCESS) < processes) continue;
    processes++;
    pid_t child = fork();
    if (child < 0) err(1, "fork");
    if (child == 0) run_process(argv[1], entry, count);
    sem_wait(&stage->done);
  }

  int64_t start_ns = now_ns(), woken_ns = start_ns;
  shared->held_ns = start_ns;
  // Tizen 3's entries take the same room at any time, and its dlogutil spins on one from the future.
  shared->is_held = shared->has_daemon;
  for (stage->next = 0; stage->next < count; stage->next++) {
    int64_t due_ns = start_ns + number(stage->next, TIME);
    woken_ns = run_daemon(woken_ns, due_ns);
    move_clock(due_ns);
    sem_post(&stage->go[number(stage->next, THREAD)]);
    sem_wait(&stage->done);
    if (woken_ns == NEVER) woken_ns = shared->held_ns;
  }
  run_daemon(woken_ns, shared->held_ns + NS_PER_SECOND);
  if (shared->is_held) shared->ahead_ns = shared->held_ns - kernel_ns(CLOCK_MONOTONIC);
  shared->is_held = false;

  stage->next = -1;
  for (int thread = 0; thread < MAX_THREADS; thread++) sem_post(&stage->go[thread]);
  while (wait(NULL) > 0) continue;
  printf("{\"failed\":%ld,\"bytes\":%ld}\n", stage->failed, stage->bytes);
  return 0;
}
