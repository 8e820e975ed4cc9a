import { monotonicMs, sleep } from "../../sys/clock.ts";
import { datagramQueueLength, DatagramReceiver } from "../../sys/datagrams.ts";
import { Ready } from "../../sys/poll.ts";
import { check } from "../../sys/system_error.ts";
import type { Destination } from "../buffers/destination.ts";
import type { EventLoop } from "../loop/event_loop.ts";

/** So that a flood leaves time for the rest of the loop. */
const MAX_DATAGRAMS_PER_TURN = 1024;
/** The loop's own pause for such an intake is about this long. */
const LONG_PAUSE_MS = 2;
/** The kernel's timer slack makes a shorter sleep no shorter. */
const MIN_PAUSE_MS = 0.05;

/** Takes a batch of `count` datagrams, which it reaches with `receiver.select`. */
export type BatchHandler = (receiver: DatagramReceiver, count: number) => void;

export interface DatagramSource {
  /** It stays the caller's. */
  fd: number;
  outlivesDaemon: boolean;
  /** The most that one datagram may have. */
  slotBytes: number;
  /** Gets the notice if a kill loses datagrams. */
  buffer: Pick<Destination, "beginTransit" | "endTransit">;
}

/** Reads a datagram socket in batches. Its queue can be as short as ten, so the pauses follow the senders' rate. */
export class DatagramIntake {
  readonly #loop: EventLoop;
  readonly #source: DatagramSource;
  readonly #receiver: DatagramReceiver;
  readonly #handle: BatchHandler;
  readonly #queueLength = datagramQueueLength();
  #lastReadMs = 0;

  constructor(loop: EventLoop, source: DatagramSource, handle: BatchHandler) {
    const { fd, outlivesDaemon, slotBytes, buffer } = this.#source = source;
    this.#loop = loop;
    this.#receiver = new DatagramReceiver(fd, slotBytes);
    this.#handle = handle;
    check(
      loop.watch(fd, Ready.READ, () => this.#pace(this.#drain(MAX_DATAGRAMS_PER_TURN))),
      "watch a socket",
    );
    // A socket that dies with the daemon takes its queue along.
    if (!outlivesDaemon) buffer.beginTransit();
  }

  /** Takes what is queued. Unless the socket will outlive the daemon, later senders get an error first. */
  stop(): void {
    const { fd, outlivesDaemon, buffer } = this.#source;
    this.#loop.unwatch(fd);
    if (!outlivesDaemon) this.#receiver.refuseMore();
    this.#drain(outlivesDaemon ? MAX_DATAGRAMS_PER_TURN : Infinity);
    if (!outlivesDaemon) buffer.endTransit();
  }

  #drain(maxCount: number): number {
    const receiver = this.#receiver;
    let total = 0;
    this.#source.buffer.beginTransit();
    while (total < maxCount) {
      const count = Math.max(0, receiver.receive());
      if (count > 0) this.#handle(receiver, count);
      total += count;
      if (count < receiver.capacity) break;
    }
    this.#source.buffer.endTransit();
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
