import { DOORBELL } from "../../protocol/native/frame.ts";
import { encodeRequest, Request } from "../../protocol/native/messages.ts";
import { Errno } from "../../sys/errno.ts";
import { close, write } from "../../sys/fd.ts";
import { unreadBytes } from "../../sys/pipe.ts";
import { Ready, waitFor } from "../../sys/poll.ts";
import type { LossLedger } from "./loss_ledger.ts";
import { receivePipe, sendRequest } from "./pipe_request.ts";

/** What {@link PipeLink.send} returns if time ran out in mid-frame. The daemon counts that entry itself. */
export const CUT_SHORT = 1;

/** A pipe from a daemon that is too old for queues. */
export class PipeLink {
  readonly #path: () => string;
  readonly #ledger: LossLedger;
  #pipe = -1;
  /** A request for a pipe that the daemon has not answered yet. */
  #request = -1;

  constructor(path: () => string, ledger: LossLedger) {
    this.#path = path;
    this.#ledger = ledger;
  }

  get isOpen(): boolean {
    return this.#pipe >= 0;
  }

  /** Whether it has a pipe, or has asked for one. */
  get isInUse(): boolean {
    return this.#pipe >= 0 || this.#request >= 0;
  }

  get unreadBytes(): number {
    return unreadBytes(this.#pipe);
  }

  /** Returns 0 once there is a pipe. */
  connect(deadlineMs: number): number {
    if (this.#pipe >= 0) return 0;
    if (this.#request < 0) {
      const fds = [this.#ledger.fd].filter((fd) => fd >= 0);
      this.#ledger.moveToOwnFile();
      const socket = sendRequest(this.#path(), encodeRequest(Request.PIPE), fds, deadlineMs);
      if (socket < 0) return socket;
      this.#request = socket;
    }
    const pipe = receivePipe(this.#request, deadlineMs);
    if (pipe === -Errno.EAGAIN) return pipe;
    this.close();
    if (pipe < 0) return pipe;
    this.#pipe = pipe;
    return 0;
  }

  /** Writes a whole frame. Returns 0, {@link CUT_SHORT} or a negative errno. */
  send(frame: Uint8Array, length: number, deadline: () => number): number {
    let result = write(this.#pipe, frame, length);
    if (result === length) return 0;
    const deadlineMs = deadline();
    let written = Math.max(0, result);
    while (result >= 0 || (result === -Errno.EAGAIN && waitFor(this.#pipe, Ready.WRITE, deadlineMs))) {
      result = write(this.#pipe, frame.subarray(written, length));
      written += Math.max(0, result);
      if (written === length) return 0;
    }
    if (result === -Errno.EAGAIN && written === 0) return result;
    // Nothing can follow half a frame.
    this.close();
    return result === -Errno.EAGAIN ? CUT_SHORT : result;
  }

  /** Has the daemon look at the ledger. If the pipe is too full for that, it will look anyway. */
  ring(): void {
    if (this.#request >= 0) this.connect(0);
    if (this.#pipe >= 0 && write(this.#pipe, DOORBELL) === -Errno.EPIPE) this.close();
  }

  close(): void {
    close(this.#pipe);
    close(this.#request);
    this.#pipe = this.#request = -1;
  }
}
