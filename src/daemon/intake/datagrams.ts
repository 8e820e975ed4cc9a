import { monotonicMs, sleep } from "../../sys/clock.ts";
import { datagramQueueLength, DatagramReceiver } from "../../sys/datagrams.ts";
import { Ready } from "../../sys/poll.ts";
import { check } from "../../sys/system_error.ts";
import type { EventLoop } from "../loop/event_loop.ts";

/** So that a flood leaves time for the rest of the loop. */
const MAX_DATAGRAMS_PER_TURN = 1024;
/** The loop's own pause for such an intake is about this long. */
const LONG_PAUSE_MS = 2;
/** The kernel's timer slack makes a shorter sleep no shorter. */
const MIN_PAUSE_MS = 0.05;

/** Takes a batch of `count` datagrams, which it reaches with `receiver.select`. */
export type BatchHandler = (receiver: DatagramReceiver, count: number) => void;

/** Reads a datagram socket in batches. Its queue can be as short as ten, so the pauses follow the senders' rate. */
export class DatagramIntake {
  readonly #loop: EventLoop;
  readonly #fd: number;
  readonly #receiver: DatagramReceiver;
  readonly #handle: BatchHandler;
  readonly #queueLength = datagramQueueLength();
  #lastReadMs = 0;

  /** Starts watching `fd`, which stays the caller's. Each datagram may have up to `slotBytes`. */
  constructor(loop: EventLoop, fd: number, slotBytes: number, handle: BatchHandler) {
    this.#loop = loop;
    this.#fd = fd;
    this.#receiver = new DatagramReceiver(fd, slotBytes);
    this.#handle = handle;
    check(
      loop.watch(fd, Ready.READ, () => this.#pace(this.#drain(MAX_DATAGRAMS_PER_TURN))),
      "watch a socket",
    );
  }

  /** Takes what is queued. Unless the socket will outlive the daemon, later senders get an error first. */
  stop(outlivesDaemon: boolean): void {
    this.#loop.unwatch(this.#fd);
    if (!outlivesDaemon) this.#receiver.refuseMore();
    this.#drain(outlivesDaemon ? MAX_DATAGRAMS_PER_TURN : Infinity);
  }

  #drain(maxCount: number): number {
    const receiver = this.#receiver;
    let total = 0;
    while (total < maxCount) {
      const count = Math.max(0, receiver.receive());
      if (count > 0) this.#handle(receiver, count);
      total += count;
      if (count < receiver.capacity) break;
    }
    return total;
  }

  /** Waits for as long as the queue should take to fill halfway. */
  #pace(count: number): void {
    const nowMs = monotonicMs();
    const pauseMs = (nowMs - this.#lastReadMs) / count * this.#queueLength / 2;
    const wasFull = count >= this.#queueLength;
    this.#lastReadMs = nowMs;
    this.#loop.sawInput(wasFull || pauseMs < LONG_PAUSE_MS);
    if (!wasFull && pauseMs >= MIN_PAUSE_MS && pauseMs < LONG_PAUSE_MS) sleep(pauseMs);
  }
}
