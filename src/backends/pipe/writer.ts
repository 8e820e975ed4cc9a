import type { Config } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import { viewOf } from "../../model/bytes.ts";
import { type Cause, type Loss, UNKNOWN_COUNT } from "../../model/loss.ts";
import { writeNotice } from "../../model/notice.ts";
import { Priority } from "../../model/priority.ts";
import type { Text } from "../../model/utf8.ts";
import { FrameEncoder } from "../../protocol/native/frame.ts";
import { DropCause, type HeldCause } from "../../protocol/native/ledger.ts";
import { QUEUE_MAX_OFFERS, QUEUE_SOCKET_SUFFIX } from "../../protocol/native/queue.ts";
import { Clock, monotonicMs } from "../../sys/clock.ts";
import { Errno } from "../../sys/errno.ts";
import { threadId } from "../../sys/process.ts";
import type { EntryWriter, HeldEntries, WriterOptions } from "../backend.ts";
import { LossLedger } from "./loss_ledger.ts";
import { CUT_SHORT, PipeLink } from "./pipe_link.ts";
import { QueueLink } from "./queue_link.ts";
import { writeSocketPath } from "./socket_paths.ts";

/** An older daemon must answer before anything can be written, so that is waited for whatever the timeout. */
const MIN_HANDSHAKE_MS = 100;

const encoder = new FrameEncoder();
const frame = viewOf(encoder.bytes);
const clock = new Clock();

/** Writes entries to a queue that it shares with the daemon, or to a pipe if the daemon is too old for that. */
export class PipeWriter implements EntryWriter, HeldEntries {
  readonly held: HeldEntries = this;
  readonly #timeoutMs: number;
  readonly #tid = threadId();
  readonly #ledger = new LossLedger();
  readonly #shared: QueueLink;
  readonly #pipe: PipeLink;
  /** After one timeout, calls do not wait until the daemon has read on. For a queue, this is where it was. */
  #stalledAt: number | undefined;
  /** Set once a call has to wait. */
  #deadlineMs: number | undefined;
  /** A notice that cannot be written is no entry of the program's, so it is not counted as one that was dropped. */
  #isWritingNotice = false;

  constructor(config: Config, buffer: CoreBufferName, { timeoutMs }: WriterOptions) {
    this.#timeoutMs = timeoutMs;
    this.#shared = new QueueLink(() => writeSocketPath(config, buffer) + QUEUE_SOCKET_SUFFIX, this.#ledger);
    this.#pipe = new PipeLink(() => writeSocketPath(config, buffer), this.#ledger);
  }

  write(priority: number, tag: Text, message: Text): number {
    clock.read();
    const length = encoder.encode(priority, tag, message, this.#tid, clock);
    const shared = this.#shared;
    if (!shared.isOpen || !shared.queue!.append(frame, length)) {
      const result = this.#writeSlowly(length);
      if (result !== 0) return this.#drop(result);
      if (!shared.isOpen) return length;
    }
    const nowMs = (Math.imul(clock.monoSec, 1000) + clock.monoNsec / 1e6) | 0;
    if (shared.queue!.wantsRing(nowMs) || priority === Priority.FATAL) this.#ring();
    return length;
  }

  announce(cause: Cause): void {
    this.#writeNotice({ ...cause, count: UNKNOWN_COUNT });
  }

  startHolding(dueMs: number): void {
    if (this.#ledger.promise(dueMs)) this.#ring();
  }

  hold(cause: HeldCause): void {
    this.#ledger.count(cause);
  }

  report(kind: HeldCause, loss: Loss): void {
    const count = this.#ledger.claim(kind, loss.count);
    if (count > 0 && this.#writeNotice({ ...loss, count }) < 0) this.#ledger.unclaim(kind, count);
  }

  reportLosses(): void {
    const hasEntries = this.#shared.queue?.isEmpty === false;
    if (!hasEntries && !this.#ledger.hasDrops) return;
    this.#deadlineMs = hasEntries ? undefined : 0;
    this.#pipe.ring();
    if (this.#pipe.isInUse || !this.#shared.handOver(this.#deadline())) this.#openPipe();
    if (this.#pipe.isInUse) this.#giveUpQueue();
  }

  close(): void {
    this.reportLosses();
    this.#ledger.close();
    this.#pipe.close();
    this.#shared.close();
  }

  #writeNotice(loss: Loss): number {
    this.#isWritingNotice = true;
    const result = writeNotice(this, loss);
    this.#isWritingNotice = false;
    return result;
  }

  /** Returns 0, `CUT_SHORT` or a negative errno. */
  #writeSlowly(length: number): number {
    const [shared, pipe] = [this.#shared, this.#pipe];
    let result: number = -Errno.EPIPE;
    this.#deadlineMs = undefined;
    for (let offers = 0; offers < QUEUE_MAX_OFFERS && result === -Errno.EPIPE; offers++) {
      if (shared.isOpen || (!pipe.isInUse && shared.offer())) {
        if (shared.queue?.readPosition !== this.#stalledAt) this.#stalledAt = undefined;
        result = shared.append(frame, length, this.#deadline());
      } else {
        result = this.#openPipe() || pipe.send(encoder.bytes, length, this.#deadline);
        if (result === 0 && this.#stalledAt !== undefined && pipe.unreadBytes <= length) {
          this.#stalledAt = undefined;
        }
      }
    }
    return result;
  }

  readonly #deadline = (): number =>
    this.#deadlineMs ??= this.#stalledAt === undefined ? monotonicMs() + this.#timeoutMs : 0;

  /** Returns 0 once there is a pipe, and it has been sent what was left in the queue. EPIPE says to start again. */
  #openPipe(): number {
    const [shared, pipe] = [this.#shared, this.#pipe];
    let result = 0;
    if (!pipe.isOpen) {
      const deadlineMs = this.#deadline();
      result = pipe.connect(deadlineMs && Math.max(deadlineMs, monotonicMs() + MIN_HANDSHAKE_MS));
      if (result === 0) this.#stalledAt = undefined;
    }
    if (!pipe.isInUse || shared.queue === undefined) return result;
    // A daemon that started between the offer and the request is not an older one.
    if (shared.resume()) pipe.close();
    else if (result < 0) return result;
    else this.#giveUpQueue();
    return pipe.isOpen ? 0 : -Errno.EPIPE;
  }

  /** Its unread frames are written to the pipe if there is one, and else counted. */
  #giveUpQueue(): void {
    const [shared, pipe] = [this.#shared, this.#pipe];
    while (shared.queue?.isEmpty === false) {
      const left = shared.queue.shift();
      const result = pipe.isOpen ? pipe.send(left, left.length, this.#deadline) : -Errno.EPIPE;
      if (result < 0) this.#ledger.count(DropCause.DAEMON_BUSY);
    }
    shared.close();
    pipe.ring();
  }

  #drop(result: number): number {
    const errno = result === CUT_SHORT ? -Errno.EAGAIN : result;
    const timedOut = errno === -Errno.EAGAIN;
    this.#stalledAt = timedOut ? this.#shared.queue?.readPosition ?? 0 : undefined;
    if (result !== CUT_SHORT && !this.#isWritingNotice) {
      this.#ledger.count(timedOut ? DropCause.DAEMON_BUSY : DropCause.DAEMON_ABSENT);
      this.#ring();
    }
    return errno;
  }

  /** Has the daemon look. If an older one has taken its place, that gets what the queue holds. */
  #ring(): void {
    if (!this.#shared.isOpen) return this.#pipe.ring();
    if (this.#shared.ring()) return;
    this.#deadlineMs = undefined;
    this.#openPipe();
  }
}
