import { Errno } from "../../sys/errno.ts";
import { close, write } from "../../sys/fd.ts";
import { Ready } from "../../sys/poll.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import type { EventLoop } from "../loop/event_loop.ts";

/** So that a long dump leaves time for writers. */
const MAX_BYTES_PER_TURN = 512 * 1024;

/**
 * Makes a reader's next write: bytes that stay valid until it returns, nothing for now, `"busy"` to be asked
 * again on the next turn, or `"end"`.
 */
export type Producer = () => Uint8Array | undefined | "busy" | "end";

/** Sends to one reader as fast as it reads. A stalled one costs only the rest of one write. */
class Session {
  readonly #loop: EventLoop;
  readonly #fd: number;
  readonly #produce: Producer;
  readonly #onClose: () => void;
  #unsent: Uint8Array | undefined;
  #awaitsRoom = false;

  constructor(loop: EventLoop, fd: number, produce: Producer, onClose: () => void) {
    this.#loop = loop;
    this.#fd = fd;
    this.#produce = produce;
    this.#onClose = onClose;
  }

  onEvents(events: number): void {
    if (events & (Ready.HANG_UP | Ready.ERROR)) this.close();
    else this.#send();
  }

  onNewEntries(): void {
    if (!this.#awaitsRoom) this.#send();
  }

  close(): void {
    this.#loop.unwatch(this.#fd);
    close(this.#fd);
    this.#onClose();
  }

  #send(): void {
    for (let sentBytes = 0; sentBytes < MAX_BYTES_PER_TURN;) {
      const bytes = this.#unsent ?? this.#produce();
      if (bytes === "end") return this.close();
      if (bytes === "busy") break;
      if (bytes === undefined) return this.#awaitRoom(false);
      const result = write(this.#fd, bytes);
      if (result < 0 && result !== -Errno.EAGAIN) return this.close();
      this.#unsent = result === bytes.length ? undefined : bytes.slice(Math.max(0, result));
      if (this.#unsent !== undefined) break;
      sentBytes += result;
    }
    this.#awaitRoom(true);
  }

  #awaitRoom(awaits: boolean): void {
    if (awaits !== this.#awaitsRoom) this.#loop.change(this.#fd, awaits ? Ready.WRITE : Ready.NONE);
    this.#awaitsRoom = awaits;
  }
}

/** Everybody who is being sent entries, in any protocol. */
export class Readers {
  readonly #loop: EventLoop;
  readonly #maxReaders: number;
  readonly #sessions = new Set<Session>();

  constructor(loop: EventLoop, maxReaders: number) {
    this.#loop = loop;
    this.#maxReaders = maxReaders;
  }

  get isEmpty(): boolean {
    return this.#sessions.size === 0;
  }

  get isFull(): boolean {
    return this.#sessions.size >= this.#maxReaders;
  }

  /**
   * Takes a non-blocking descriptor, and asks `produce` for more whenever one of `buffers` changes, and once
   * more after `wakeAfterMs`.
   */
  add(fd: number, buffers: readonly LogBuffer[], produce: Producer, wakeAfterMs?: number): void {
    const timer = wakeAfterMs === undefined
      ? undefined
      : this.#loop.after(wakeAfterMs, () => session.onNewEntries());
    const unsubscribers = buffers.map((buffer) => buffer.subscribe(() => session.onNewEntries()));
    const session: Session = new Session(this.#loop, fd, produce, () => {
      this.#sessions.delete(session);
      timer?.cancel();
      for (const unsubscribe of unsubscribers) unsubscribe();
    });
    this.#sessions.add(session);
    if (this.#loop.watch(fd, Ready.NONE, (events) => session.onEvents(events)) < 0) session.close();
    else session.onNewEntries();
  }

  /** Sends what can be sent without waiting, and disconnects everybody. */
  stop(): void {
    for (const session of this.#sessions) session.onNewEntries();
    for (const session of this.#sessions) session.close();
  }
}
