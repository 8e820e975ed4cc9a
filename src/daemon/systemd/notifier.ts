// The protocol of sd_notify(3).
import { monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { close, fcntl } from "../../sys/fd.ts";
import { sendWithFds } from "../../sys/fd_passing.ts";
import { createPipe } from "../../sys/pipe.ts";
import { poll, Ready, repeatWhileBusy, waitFor } from "../../sys/poll.ts";
import { connect, SocketType } from "../../sys/socket.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { warn } from "../loop/diagnostics.ts";
import type { EventLoop } from "../loop/event_loop.ts";

const RETRY_MS = 10;
const BARRIER = "BARRIER=1";
const F_DUPFD_CLOEXEC = 1030;
const encoder = new TextEncoder();

/** Another descriptor of the same open file, or a negative errno. */
export function duplicate(fd: number): number {
  return fcntl(fd, F_DUPFD_CLOEXEC);
}

/** Sends messages to systemd in order. systemd reads none while it reloads, and intake cannot wait for that. */
export class Notifier {
  readonly #path: string | undefined;
  readonly #loop: EventLoop;
  /** Each message with its own descriptor, or -1. Bounded, since each is a fixed one or names a stored descriptor. */
  readonly #backlog = new Map<string, number>();
  #socket = -1;
  #isRetryDue = false;

  /** With no path, as for a service that is not `Type=notify`, nothing is sent. */
  constructor(path: string | undefined, loop: EventLoop) {
    this.#path = path;
    this.#loop = loop;
  }

  /** Sends a message, and a copy of `fd`, now or as soon as there is room. Returns false if it cannot. */
  post(message: string, fd = -1): boolean {
    const result = this.#flush(0) ? this.#send(message, fd) : -Errno.EAGAIN;
    if (result !== -Errno.EAGAIN) return result >= 0;
    const copy = fd < 0 ? -1 : duplicate(fd);
    if (fd >= 0 && copy < 0) return false;
    this.#backlog.set(message, copy);
    this.#retryLater();
    return true;
  }

  /** Takes back a message. Returns false if it has been sent. */
  withdraw(message: string): boolean {
    close(this.#backlog.get(message) ?? -1);
    return this.#backlog.delete(message);
  }

  /** Waits until systemd has acted on every message so far: it closes a descriptor that it is not asked to store. */
  barrier(patienceMs: number): boolean {
    const deadlineMs = monotonicMs() + patienceMs;
    const pipe = createPipe();
    if (typeof pipe === "number") return false;
    const isPosted = this.post(BARRIER, pipe.writeFd);
    close(pipe.writeFd);
    const isSent = isPosted && this.#flush(deadlineMs);
    const checkClosed = (): number =>
      poll([[pipe.readFd, Ready.NONE]], 0)[0] === Ready.NONE ? -Errno.EAGAIN : 0;
    const isHeard = isSent &&
      repeatWhileBusy(checkClosed, () => waitFor(pipe.readFd, Ready.NONE, deadlineMs)) === 0;
    this.withdraw(BARRIER);
    close(pipe.readFd);
    return isHeard;
  }

  #retryLater(): void {
    if (this.#isRetryDue) return;
    this.#isRetryDue = true;
    this.#loop.after(RETRY_MS, () => {
      this.#isRetryDue = false;
      if (!this.#flush(0)) this.#retryLater();
    });
  }

  /** Returns whether the backlog is empty. */
  #flush(deadlineMs: number): boolean {
    for (const [message, fd] of this.#backlog) {
      while (this.#send(message, fd) === -Errno.EAGAIN) {
        if (!waitFor(this.#socket, Ready.WRITE, deadlineMs)) return false;
      }
      this.withdraw(message);
    }
    return true;
  }

  #send(message: string, fd: number): number {
    if (this.#path === undefined) return -Errno.ENOTCONN;
    const attempt = (): number =>
      this.#socket < 0
        ? this.#socket
        : sendWithFds(this.#socket, encoder.encode(message), fd < 0 ? [] : [fd]);
    const hasFailed = (result: number): boolean => result < 0 && result !== -Errno.EAGAIN;
    let result = attempt();
    if (hasFailed(result)) {
      // systemd may have bound a new socket on being executed again.
      close(this.#socket);
      this.#socket = connect(this.#path, SocketType.DATAGRAM);
      result = attempt();
    }
    if (hasFailed(result)) warn(`cannot notify systemd at ${this.#path}: ${describeErrno(result)}`);
    return result;
  }
}
