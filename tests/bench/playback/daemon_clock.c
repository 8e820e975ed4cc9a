// Stands in for libc in the daemon, so that its clock and its waits follow the player's time.
#include "clock.h"
#include <poll.h>
#include <sys/epoll.h>

__attribute__((constructor(102))) static void join(void) { shared->has_daemon = true; }

static int wait_for(struct pollfd *fds, nfds_t count, int64_t timeout_ns) {
  int64_t due_ns = timeout_ns < 0 ? NEVER : now_ns() + timeout_ns;
  for (;;) {
    uint32_t turn = shared->turn;
    int ready = ppoll(fds, count, &(struct timespec){0, 0}, NULL);
    if (ready != 0 || timeout_ns == 0 || now_ns() >= due_ns) return ready;
    shared->daemon_due_ns = due_ns;
    announce(&shared->finished_turn, turn);
    // While the clock is held, nothing happens before the player says so.
    do await_change(&shared->turn, turn);
    while (shared->is_held && shared->turn == turn);
  }
}

int poll(struct pollfd *fds, nfds_t count, int timeout_ms) { return wait_for(fds, count, timeout_ms * NS_PER_MS); }

int usleep(useconds_t us) { return wait_for(NULL, 0, us * 1000L); }

int epoll_wait(int fd, struct epoll_event *events, int capacity, int timeout_ms) {
  int ready = wait_for(&(struct pollfd){fd, POLLIN, 0}, 1, timeout_ms * NS_PER_MS);
  return ready <= 0 ? ready : epoll_pwait(fd, events, capacity, 0, NULL);
}
