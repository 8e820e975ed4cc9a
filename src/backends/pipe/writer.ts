import type { Config } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import { type Cause, type Loss, UNKNOWN_COUNT } from "../../model/loss.ts";
import { writeNotice } from "../../model/notice.ts";
import type { Text } from "../../model/utf8.ts";
import { DOORBELL, FrameEncoder } from "../../protocol/native/frame.ts";
import { DropCause, type HeldCause } from "../../protocol/native/ledger.ts";
import { encodeRequest, Request } from "../../protocol/native/messages.ts";
import { Clock, monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { close, write } from "../../sys/fd.ts";
import { unreadBytes } from "../../sys/pipe.ts";
import { Ready, waitFor } from "../../sys/poll.ts";
import { threadId } from "../../sys/process.ts";
import type { EntryWriter, HeldEntries, WriterOptions } from "../backend.ts";
import { LossLedger } from "./loss_ledger.ts";
import { receivePipe, sendRequest } from "./pipe_request.ts";
import { writeSocketPath } from "./socket_paths.ts";

/** One for a pipe that a restart broke, one for a request that it cut off, and one more. */
const MAX_ATTEMPTS = 3;

const encoder = new FrameEncoder();
const clock = new Clock();

/** Writes entries to a pipe that it gets from the daemon, and gets again when that one breaks. */
export class PipeWriter implements EntryWriter, HeldEntries {
  readonly held: HeldEntries = this;
  readonly #config: Config;
  readonly #buffer: CoreBufferName;
  readonly #timeoutMs: number;
  readonly #tid = threadId();
  readonly #ledger = new LossLedger();
  #pipe = -1;
  /** A request for a pipe that the daemon has not answered yet. */
  #request = -1;
  /** After one timeout, calls do not wait until the daemon has caught up. */
  #stalled = false;
  /** A notice that cannot be written is no entry of the program's, so it is not counted as one that was dropped. */
  #isWritingNotice = false;

  constructor(config: Config, buffer: CoreBufferName, { timeoutMs }: WriterOptions) {
    this.#config = config;
    this.#buffer = buffer;
    this.#timeoutMs = timeoutMs;
  }

  write(priority: number, tag: Text, message: Text): number {
    clock.read();
    const length = encoder.encode(priority, tag, message, this.#tid, clock);
    const written = this.#pipe < 0 ? 0 : write(this.#pipe, encoder.bytes, length);
    if (written !== length) return this.#writeSlowly(length, Math.max(0, written));
    if (this.#stalled) this.#stalled = unreadBytes(this.#pipe) > length;
    return length;
  }

  announce(cause: Cause): void {
    this.#writeNotice({ ...cause, count: UNKNOWN_COUNT });
  }

  startHolding(dueMs: number): void {
    if (this.#ledger.promise(dueMs)) this.#ringDoorbell();
  }

  hold(cause: HeldCause): void {
    this.#ledger.count(cause);
  }

  report(kind: HeldCause, loss: Loss): void {
    const count = this.#ledger.claim(kind, loss.count);
    if (count > 0 && this.#writeNotice({ ...loss, count }) < 0) this.#ledger.unclaim(kind, count);
  }

  #writeNotice(loss: Loss): number {
    this.#isWritingNotice = true;
    const result = writeNotice(this, loss);
    this.#isWritingNotice = false;
    return result;
  }

  reportLosses(): void {
    if (this.#ledger.hasDrops && this.#ringDoorbell() !== -Errno.EAGAIN) this.#connect(0);
  }

  close(): void {
    this.reportLosses();
    this.#closePipe();
    close(this.#request);
    close(this.#ledger.release());
    this.#request = -1;
  }

  #writeSlowly(length: number, written: number): number {
    const deadlineMs = this.#stalled ? 0 : monotonicMs() + this.#timeoutMs;
    let result: number = -Errno.EPIPE;
    for (let attempt = 0; attempt < MAX_ATTEMPTS && result === -Errno.EPIPE; attempt++) {
      result = this.#connect(deadlineMs);
      if (result < 0) continue;
      while (written < length) {
        result = write(this.#pipe, encoder.bytes.subarray(written, length));
        if (result >= 0) written += result;
        else if (result !== -Errno.EAGAIN || !waitFor(this.#pipe, Ready.WRITE, deadlineMs)) break;
      }
      if (written === length) return length;
      if (result === -Errno.EAGAIN) break;
      this.#closePipe();
      written = 0;
    }
    return this.#drop(result, written > 0);
  }

  #drop(errno: number, isHalfWritten: boolean): number {
    const timedOut = errno === -Errno.EAGAIN;
    this.#stalled = timedOut;
    // Nothing can follow half a frame. The daemon counts that entry when it finds the pipe closed.
    if (isHalfWritten) this.#closePipe();
    else if (!this.#isWritingNotice) {
      this.#ledger.count(timedOut ? DropCause.DAEMON_BUSY : DropCause.DAEMON_ABSENT);
      this.#ringDoorbell();
    }
    return errno;
  }

  /** Covers a daemon that looked at the ledger just before the count. If the pipe is too full, it will look again. */
  #ringDoorbell(): number {
    if (this.#request >= 0) this.#connect(0);
    const result = this.#pipe < 0 ? 0 : write(this.#pipe, DOORBELL);
    if (result === -Errno.EPIPE) this.#closePipe();
    return result;
  }

  /** Returns 0 once there is a pipe. */
  #connect(deadlineMs: number): number {
    if (this.#pipe >= 0) return 0;
    if (this.#request < 0) {
      const path = writeSocketPath(this.#config, this.#buffer);
      const fds = [this.#ledger.fd].filter((fd) => fd >= 0);
      const socket = sendRequest(path, encodeRequest(Request.PIPE), fds, deadlineMs);
      if (socket < 0) return socket;
      this.#request = socket;
    }
    const pipe = receivePipe(this.#request, deadlineMs);
    if (pipe === -Errno.EAGAIN) return pipe;
    close(this.#request);
    this.#request = -1;
    if (pipe < 0) return pipe;
    this.#pipe = pipe;
    this.#stalled = false;
    return 0;
  }

  #closePipe(): void {
    close(this.#pipe);
    this.#pipe = -1;
  }
}
