// The protocol of sd_notify(3).
import { waitFor } from "../../backends/pipe/pipe_request.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { close } from "../../sys/fd.ts";
import { sendWithFds } from "../../sys/fd_passing.ts";
import { createPipe } from "../../sys/pipe.ts";
import { poll, Ready } from "../../sys/poll.ts";
import { connect, SocketType } from "../../sys/socket.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { warn } from "../diagnostics.ts";
import type { EventLoop } from "../event_loop.ts";

const RETRY_MS = 50;
const encoder = new TextEncoder();

/** Sends messages to systemd in order. systemd reads none while it reloads, and intake cannot wait for that. */
export class Notifier {
  readonly #path: string | undefined;
  readonly #loop: EventLoop;
  /** Bounded, since no message is in it twice, and each is a fixed one or names a stored descriptor. */
  readonly #backlog = new Set<string>();
  #socket = -1;
  #isRetryDue = false;

  /** With no path, as for a service that is not `Type=notify`, nothing is sent. */
  constructor(path: string | undefined, loop: EventLoop) {
    this.#path = path;
    this.#loop = loop;
  }

  /** Sends a message now, or as soon as there is room. */
  post(message: string): void {
    this.#backlog.add(message);
    this.#flushOrRetry();
  }

  /** Sends a copy of `fd` with a message. Returns false if there was no room within `patienceMs`. */
  postWith(fd: number, message: string, patienceMs: number): boolean {
    const deadlineMs = monotonicMs() + patienceMs;
    return this.#flush(deadlineMs) && this.#send(message, [fd], deadlineMs) >= 0;
  }

  /** Waits until systemd has acted on every message so far: it closes a descriptor that it is not asked to store. */
  barrier(patienceMs: number): boolean {
    const deadlineMs = monotonicMs() + patienceMs;
    const pipe = createPipe();
    if (typeof pipe === "number") return false;
    const isSent = this.postWith(pipe.writeFd, "BARRIER=1", patienceMs);
    close(pipe.writeFd);
    const isClosed = (): boolean => poll([[pipe.readFd, Ready.NONE]], 0)[0] !== 0;
    while (isSent && !isClosed() && waitFor(pipe.readFd, Ready.NONE, deadlineMs));
    const isHeard = isSent && isClosed();
    close(pipe.readFd);
    return isHeard;
  }

  #flushOrRetry(): void {
    if (this.#flush(0) || this.#isRetryDue) return;
    this.#isRetryDue = true;
    this.#loop.after(RETRY_MS, () => {
      this.#isRetryDue = false;
      this.#flushOrRetry();
    });
  }

  #flush(deadlineMs: number): boolean {
    for (const message of this.#backlog) {
      if (this.#send(message, [], deadlineMs) === -Errno.EAGAIN) return false;
      this.#backlog.delete(message);
    }
    return true;
  }

  #send(message: string, fds: readonly number[], deadlineMs: number): number {
    if (this.#path === undefined) return -Errno.ENOTCONN;
    const attempt = (): number =>
      this.#socket < 0 ? this.#socket : sendWithFds(this.#socket, encoder.encode(message), fds);
    let result = attempt();
    if (result < 0 && result !== -Errno.EAGAIN) {
      // systemd may have bound a new socket on being executed again.
      close(this.#socket);
      this.#socket = connect(this.#path, SocketType.DATAGRAM);
      result = attempt();
    }
    while (result === -Errno.EAGAIN && waitFor(this.#socket, Ready.WRITE, deadlineMs)) result = attempt();
    if (result < 0 && result !== -Errno.EAGAIN) {
      warn(`cannot notify systemd at ${this.#path}: ${describeErrno(result)}`);
    }
    return result;
  }
}
