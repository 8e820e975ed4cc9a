/* A pipe, for a daemon that is too old for queues. */
#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../shared/places.h"
#include "writer.h"

void pipe_close(struct pipe *pipe) {
  close_kept(&pipe->fd);
  close_kept(&pipe->request);
  if (pipe->ledger_cells) munmap((void *)pipe->ledger_cells, LEDGER_BYTES);
  pipe->ledger_cells = NULL;
}

static int disconnect(struct writer *writer, int error) {
  if (writer->ledger.shared == writer->pipe.ledger_cells) move_ledger(&writer->ledger, NULL);
  pipe_close(&writer->pipe);
  return error;
}

static int request_pipe(struct writer *writer, int64_t deadline_ms) {
  struct pipe *pipe = &writer->pipe;
  int file = create_memory_file("dlog-losses", LEDGER_BYTES);
  int result = keep_fd(&pipe->request, send_request(writer->config, writer->buffer, REQUEST_PIPE, "", 0, file, deadline_ms));
  if (result == 0 && file >= 0) pipe->ledger_cells = map_file(file, LEDGER_BYTES);
  if (pipe->ledger_cells) move_ledger(&writer->ledger, pipe->ledger_cells);
  if (file >= 0) close(file);
  return result;
}

int pipe_connect(struct writer *writer, int64_t deadline_ms) {
  struct pipe *pipe = &writer->pipe;
  if (pipe->fd.is_set) return 0;
  int result = pipe->request.is_set ? 0 : request_pipe(writer, deadline_ms);
  if (result < 0) return result;
  result = own_fd(&pipe->request) < 0 ? -EPIPE : keep_fd(&pipe->fd, receive_answer(pipe->request.fd, deadline_ms));
  if (result < 0 && result != -EAGAIN) return disconnect(writer, result);
  /* A daemon that started between the offer and the request is not an older one. */
  if (queue_resume(writer)) {
    pipe->is_stalled = false;
    return disconnect(writer, -EPIPE);
  }
  if (result < 0) return result;
  close_kept(&pipe->request);
  pipe->is_stalled = false;
  queue_give_up(writer);
  return 0;
}

/* A pipe has no MSG_NOSIGNAL, so SIGPIPE is blocked meanwhile, and taken if this write was what raised it. */
static int write_quietly(int fd, const char *bytes, size_t length) {
  sigset_t only_pipe, before, pending;
  sigemptyset(&only_pipe);
  sigemptyset(&pending);
  sigaddset(&only_pipe, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &only_pipe, &before);
  if (sigismember(&before, SIGPIPE)) sigpending(&pending);
  int result = or_errno(write(fd, bytes, length));
  if (result != (int)length && result != -EAGAIN && !sigismember(&pending, SIGPIPE)) {
    sigtimedwait(&only_pipe, NULL, &(struct timespec){0});
  }
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  return result;
}

int pipe_write(struct writer *writer, const char *frame, size_t length, int64_t deadline_ms) {
  struct pipe *pipe = &writer->pipe;
  for (size_t written = 0; written < length;) {
    int fd = own_fd(&pipe->fd), result = fd < 0 ? fd : write_quietly(fd, frame + written, length - written);
    if (result >= 0) written += (size_t)result;
    else if (result != -EAGAIN) return disconnect(writer, -EPIPE);
    else if (!wait_for(fd, POLLOUT, deadline_ms)) return written > 0 ? disconnect(writer, HALF_WRITTEN) : -EAGAIN;
  }
  int unread;
  if (pipe->is_stalled && ioctl(pipe->fd.fd, FIONREAD, &unread) == 0) pipe->is_stalled = unread > (int)length;
  return (int)length;
}
