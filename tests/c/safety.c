/* Uses libdlog as awkward programs do: safety SCENARIO. Each numbered entry has a count from 0 for its tag and thread. */
#undef NDEBUG
#include <assert.h>
#include <dlog-redirect-stdout.h>
#include <dlog.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

enum { THREADS = 8, ENTRIES = 1000, CHILDREN = 10, HANDLED = 300, FILES = 16 };

static void send_numbered(const char *tag, int first, int count) {
  for (int number = first; number < first + count; number++) {
    int result = dlog_print(DLOG_INFO, tag, "%d", number);
    assert(result > 0);
  }
}

static void *send_from_thread(void *tag) {
  for (int number = 0; number < ENTRIES; number++) {
    send_numbered(tag, number, 1);
    int result = dlog_print(DLOG_INFO, "denied", "%d", number);
    assert(result == 0);
  }
  return NULL;
}

static void run_threads(void (*meanwhile)(void)) {
  pthread_t ids[THREADS];
  for (int index = 0; index < THREADS; index++) pthread_create(&ids[index], NULL, send_from_thread, "thread");
  meanwhile();
  for (int index = 0; index < THREADS; index++) pthread_join(ids[index], NULL);
}

static void fork_children(void) {
  for (int index = 0; index < CHILDREN; index++) {
    send_numbered("parent", index, 1);
    if (fork() > 0) continue;
    send_numbered("child", 0, ENTRIES / CHILDREN);
    _exit(0);
  }
  for (int status; wait(&status) > 0;) assert(status == 0);
}

static void forks(void) { run_threads(fork_children); }

static void *send_until_cancelled(void *sent) {
  for (;;) {
    send_numbered("thread", *(_Atomic int *)sent, 1);
    ++*(_Atomic int *)sent;
    pthread_testcancel();
  }
  return NULL;
}

static void cancellation(void) {
  for (int index = 0; index < THREADS; index++) {
    pthread_t id;
    _Atomic int sent = 0;
    pthread_create(&id, NULL, send_until_cancelled, &sent);
    while (sent == 0) sched_yield();
    pthread_cancel(id);
    pthread_join(id, NULL);
  }
  send_numbered("last", 0, 1);
}

static _Atomic int handled;

static void on_alarm(int number) {
  (void)number;
  if (handled < HANDLED) send_numbered("handler", handled++, 1);
  if (dlog_print(DLOG_INFO, "denied", "in a handler") != 0) abort();
}

static void signals(void) {
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 100}, {0, 100}}, NULL);
  int sent = 0;
  while (handled < HANDLED) send_numbered("main", sent++, 1);
  setitimer(ITIMER_REAL, &(struct itimerval){{0, 0}, {0, 0}}, NULL);
  printf("%d\n", sent);
}

static void on_crash(int number) {
  (void)number;
  _exit(dlog_print(DLOG_FATAL, "crash", "0") <= 0);
}

static void crash(void) {
  static const char *volatile bad_pointer = (const char *)16;
  sigaction(SIGSEGV, &(struct sigaction){.sa_handler = on_crash}, NULL);
  send_numbered("before", 0, 1);
  dlog_print(DLOG_INFO, "never", "text: %s", bad_pointer);
  abort();
}

/* Closes all descriptors but `spared` ones, and gets their numbers for a file, which the library must leave alone. */
static void close_all(bool (*is_spared)(int)) {
  for (int round = 0; round < 4; round++) {
    send_numbered("main", round * ENTRIES, ENTRIES / 2);
    for (int fd = 3; fd < 256; fd++) {
      if (!is_spared(fd)) close(fd);
    }
    int files[FILES];
    for (int index = 0; index < FILES; index++) files[index] = open("own", O_RDWR | O_CREAT, 0600);
    /* In every other round the daemon has time to see the connection end. */
    if (round % 2) usleep(100000);
    send_numbered("main", round * ENTRIES + ENTRIES / 2, ENTRIES / 2);
    struct stat status;
    for (int index = 0; index < FILES; index++) {
      assert(fstat(files[index], &status) == 0 && S_ISREG(status.st_mode) && status.st_size == 0);
      assert(!dlog_is_log_fd(files[index]));
    }
  }
}

static bool is_never(int fd) { return fd < 0; }
static void closing(void) { close_all(is_never); }

static void sparing(void) {
  send_numbered("first", 0, 1);
  int ours = 0;
  for (int fd = 3; fd < 256; fd++) ours += dlog_is_log_fd(fd);
  printf("%d\n", ours);
  close_all(dlog_is_log_fd);
}

static void without_stdio(void) {
  close(STDIN_FILENO);
  close(STDOUT_FILENO);
  send_numbered("main", 0, 1);
  assert(fcntl(STDIN_FILENO, F_GETFD) < 0 && fcntl(STDOUT_FILENO, F_GETFD) < 0);
}

static void read_signals(struct sigaction actions[NSIG], sigset_t *mask) {
  for (int number = 1; number < NSIG; number++) sigaction(number, NULL, &actions[number]);
  pthread_sigmask(SIG_SETMASK, NULL, mask);
}

static void manners(void) {
  static struct sigaction before[NSIG], after[NSIG];
  static sigset_t mask_before, mask_after;
  signal(SIGPIPE, SIG_DFL);
  read_signals(before, &mask_before);
  errno = EXDEV;
  dlog_print(DLOG_INFO, NULL, "%m");
  dlog_print(DLOG_INFO, "long", "%5000m");
  assert(errno == EXDEV);
  assert(dlog_vprint(-1, NULL, NULL, (va_list){0}) == -EINVAL && __dlog_print(LOG_ID_MAIN, DLOG_INFO, NULL, "x") == -EINVAL);
  assert(errno == EXDEV);
  dlog_print(DLOG_INFO, "bad", "%ls", L"\xd800");
  dlog_print_dotnet(DLOG_INFO, "dotnet", "%s: %s(%d) > %s", "a.cs", "Main", 7, "text");
  dlog_print_native(DLOG_INFO, "native", "text");
  read_signals(after, &mask_after);
  for (int number = 1; number < NSIG; number++) {
    assert(before[number].sa_handler == after[number].sa_handler);
    assert(sigismember(&mask_before, number) == sigismember(&mask_after, number));
  }
}

static void flood(void) { send_numbered("main", 0, 2 * ENTRIES); }

int main(int count, char **words) {
#define SCENARIO(name) {#name, name}
  static const struct {
    const char *name;
    void (*run)(void);
  } SCENARIOS[] = {SCENARIO(forks),   SCENARIO(cancellation),  SCENARIO(signals), SCENARIO(crash),
                   SCENARIO(closing), SCENARIO(sparing), SCENARIO(without_stdio), SCENARIO(manners), SCENARIO(flood)};
  for (size_t index = 0; count == 2 && index < sizeof SCENARIOS / sizeof *SCENARIOS; index++) {
    if (strcmp(words[1], SCENARIOS[index].name) != 0) continue;
    SCENARIOS[index].run();
    return 0;
  }
  return 2;
}
