import { monotonicMs } from "../../../sys/clock.ts";
import type { EventLoop, Timer } from "../../loop/event_loop.ts";
import type { Gate } from "../batches.ts";
import type { WriterQueue } from "./writer_queue.ts";

/** The time between two looks. The short one also bounds how far other input can get ahead of the queues. */
const PAUSE_MS = 500;
const FOLLOWED_PAUSE_MS = 8;
/** How long after a look writers go on without ringing. */
export const PROMISE_MS = PAUSE_MS + 50;
/** A queue that has had nothing for so many pauses is left until it rings, and so are all after the next. */
const PAUSES_UNTIL_QUEUE_RESTS = 20;
const PAUSES_UNTIL_ALL_REST = 2;

interface Watch {
  readonly queue: WriterQueue;
  lastEntryMs: number;
  hasRung: boolean;
}

/** Decides when to look at which queues. Those in use are looked at together, and the others ring. */
export class Looks {
  readonly #loop: Pick<EventLoop, "after" | "atEndOfTurn">;
  readonly #isFollowed: () => boolean;
  readonly #active = new Map<WriterQueue, Watch>();
  readonly #rung: Watch[] = [];
  #timer: Timer | undefined;
  #nowMs = 0;
  #isLookingAtAll = false;
  #lastLookMs = -Infinity;
  #lastEntryMs = -Infinity;
  #busySinceMs = 0;

  constructor(loop: Pick<EventLoop, "after" | "atEndOfTurn">, isFollowed: () => boolean) {
    this.#loop = loop;
    this.#isFollowed = isFollowed;
  }

  /** When the queue last had an entry, if that was recently. */
  lastEntryMs(queue: WriterQueue): number {
    return this.#active.get(queue)?.lastEntryMs ?? -Infinity;
  }

  /** Has the next {@link fetch} look at this queue. */
  ring(queue: WriterQueue): void {
    const watch = this.#active.get(queue) ?? { queue, lastEntryMs: monotonicMs(), hasRung: false };
    this.#active.set(queue, watch);
    if (!watch.hasRung) this.#rung.push(watch);
    watch.hasRung = true;
  }

  /** Call it only outside a look. */
  forget(queue: WriterQueue): void {
    const watch = this.#active.get(queue);
    if (watch?.hasRung) this.#rung.splice(this.#rung.indexOf(watch), 1);
    this.#active.delete(queue);
  }

  /** Starts a look. Call {@link finish} once the batches are stored. */
  fetch(gate: Gate | undefined, isAsked: boolean): void {
    this.#isLookingAtAll = false;
    if (this.#active.size === 0) return;
    const nowMs = this.#nowMs = monotonicMs();
    this.#isLookingAtAll = isAsked || this.#timer === undefined ||
      nowMs >= this.#lastLookMs + FOLLOWED_PAUSE_MS;
    let hasEntries = false;
    for (const watch of this.#isLookingAtAll ? this.#active.values() : this.#rung) {
      if (!watch.queue.fetch(gate)) continue;
      watch.lastEntryMs = nowMs;
      hasEntries = true;
    }
    if (!hasEntries) return;
    if (nowMs - this.#lastEntryMs > PAUSES_UNTIL_ALL_REST * PAUSE_MS) this.#busySinceMs = nowMs;
    this.#lastEntryMs = nowMs;
  }

  /** Reports what rings were for, and tells the writers what to expect next. */
  finish(isAsked: boolean): void {
    const lookByMs = Math.floor(this.#nowMs) + PROMISE_MS;
    for (let watch; (watch = this.#rung.pop()) !== undefined;) {
      watch.hasRung = false;
      watch.queue.ledger.settle();
      watch.queue.memory.promise(lookByMs);
      watch.queue.wakeWriter();
    }
    if (!this.#isLookingAtAll) return;
    if (isAsked) this.#loop.atEndOfTurn(this.#hurryIfFollowed);
    const pauseMs = this.#isFollowed() ? FOLLOWED_PAUSE_MS : PAUSE_MS;
    const nowMs = this.#lastLookMs = this.#nowMs;
    // A lone entry is not worth another look.
    const lingerMs = Math.min(PAUSES_UNTIL_ALL_REST * pauseMs, this.#lastEntryMs - this.#busySinceMs);
    const restBeforeMs = nowMs >= this.#lastEntryMs + lingerMs
      ? Infinity
      : nowMs - PAUSES_UNTIL_QUEUE_RESTS * pauseMs;
    let delayMs = pauseMs;
    for (const { queue, lastEntryMs } of this.#active.values()) {
      if (lastEntryMs < restBeforeMs && queue.rest()) this.#active.delete(queue);
      else queue.memory.promise(lookByMs);
      if (lastEntryMs < restBeforeMs && this.#active.has(queue)) delayMs = FOLLOWED_PAUSE_MS;
    }
    this.#setTimer(delayMs);
  }

  /** Whoever asked for a look may have stayed to follow. */
  readonly #hurryIfFollowed = (): void => {
    if (this.#isFollowed()) this.#setTimer(FOLLOWED_PAUSE_MS);
  };

  /** The turn in which the timer is due begins with a look, which cancels it. So it runs only if that came too soon. */
  #setTimer(delayMs: number): void {
    this.#timer?.cancel();
    this.#timer = this.#active.size === 0 ? undefined : this.#loop.after(delayMs, () => this.#setTimer(1));
  }
}
