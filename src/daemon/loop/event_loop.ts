import { monotonicMs, sleep } from "../../sys/clock.ts";
import { Epoll } from "../../sys/epoll.ts";
import { read } from "../../sys/fd.ts";
import { trimHeap } from "../../sys/heap.ts";
import { createWaker, pollInBackground, Ready, wake } from "../../sys/poll.ts";
import { check } from "../../sys/system_error.ts";

/** How long input may pile up after a short read. Waking for each entry would cost more than storing it. */
const PAUSE_MS = 2;
/** How late a pause of the pipes may make a timer. Else each read would set the timer that ends its pause. */
const TIMER_SLACK_MS = 40;
/** How often a busy loop lets Deno's own event loop, and so signal handlers, run. */
const YIELD_SPACING_MS = 100;
/** A wait for a timer that is this near blocks the thread. A signal cuts it short. */
const MAX_BLOCK_MS = 500;
/** The longest that input waits between two turns for background work. */
const MAX_GIVE_WAY_MS = 10;
/** How often a loop that is awake anyway gives back the megabytes that V8's optimising compiler has freed. */
const TRIM_SPACING_MS = 5000;

/** Called with the `Ready` bits. */
export type Handler = (events: number) => void;

export interface Timer {
  cancel(): void;
}

/** The daemon's epoll loop. It batches while there is input, and sleeps without a timer when there is none. */
export class EventLoop {
  /**
   * Runs in each turn, after the handlers of writers and before all others. `isAsked` says that a task waits for
   * all that writers have sent.
   */
  storeIntake: (isAsked: boolean) => void = () => {};
  readonly #epoll: Epoll;
  /** Everything but writers' pipes. */
  readonly #urgent = new Epoll(1);
  readonly #watches = new Map<number, { handler: Handler; turn: number; isWriter: boolean }>();
  readonly #timers = new Set<{ dueMs: number; run: () => void }>();
  readonly #waker = check(createWaker(), "create an eventfd");
  readonly #endOfTurn = new Set<() => void>();
  #afterIntake: (() => void)[] = [];
  readonly #awaited: Promise<unknown>[] = [];
  #turn = 0;
  #pauseMs = Infinity;
  #pipePauseMs = Infinity;
  #backgroundTasks = 0;
  #isAsleep = false;
  #wasInterrupted = false;
  #wasIdle = false;
  #isStopping = false;

  constructor(maxDescriptors: number) {
    this.#epoll = new Epoll(maxDescriptors);
  }

  /** Level-triggered. Returns 0 or a negative errno. */
  watch(fd: number, events: number, handler: Handler): number {
    return this.#add(fd, events, handler, false, true);
  }

  /** As {@link watch}, for the socket on which a queue's writer rings. */
  watchBell(fd: number, handler: Handler): number {
    return this.#add(fd, Ready.READ, handler, true, true);
  }

  /** As {@link watch}, for a writer's pipe, whose input waits out the pause that {@link sawPipeInput} allows. */
  watchPipe(fd: number, handler: Handler): number {
    return this.#add(fd, Ready.READ, handler, true, false);
  }

  #add(fd: number, events: number, handler: Handler, isWriter: boolean, isUrgent: boolean): number {
    const result = this.#epoll.add(fd, events);
    if (result === 0) this.#watches.set(fd, { handler, turn: this.#turn, isWriter });
    if (result === 0 && isUrgent) this.#urgent.add(fd, events);
    return result;
  }

  change(fd: number, events: number): void {
    this.#epoll.modify(fd, events);
    this.#urgent.modify(fd, events);
  }

  /** Call it before closing `fd`: epoll goes on reporting a descriptor that has a copy elsewhere. */
  unwatch(fd: number): void {
    if (!this.#watches.delete(fd)) return;
    this.#epoll.delete(fd);
    this.#urgent.delete(fd);
  }

  after(delayMs: number, run: () => void): Timer {
    const timer = { dueMs: monotonicMs() + delayMs, run };
    this.#timers.add(timer);
    this.#wake();
    return { cancel: () => void this.#timers.delete(timer) };
  }

  /** Runs a task once this turn's handlers are done, however often it is given. */
  atEndOfTurn(task: () => void): void {
    this.#endOfTurn.add(task);
    this.#wake();
  }

  /** Runs a task once everything that writers have sent up to now has been read. */
  afterIntake(task: () => void): void {
    this.#afterIntake.push(task);
    this.#wake();
  }

  /** An intake says that it read something, and whether more is likely to be waiting already. */
  sawInput(isBacklogged: boolean): void {
    this.#pauseMs = Math.min(this.#pauseMs, isBacklogged ? 0 : PAUSE_MS);
  }

  /** A pipe was read, and can be left alone for this long. Any other event ends that pause. */
  sawPipeInput(roomMs: number): void {
    this.#pipePauseMs = Math.min(this.#pipePauseMs, roomMs);
  }

  /** Lets Deno's event loop run on every turn until `work` settles, so that it is noticed promptly. */
  track<T>(work: Promise<T>): Promise<T> {
    this.#backgroundTasks++;
    return work.finally(() => this.#backgroundTasks--);
  }

  /** Puts the next turn off until `work` settles, or briefly, so that a flood cannot outrun it. */
  giveWayTo(work: Promise<unknown>): void {
    this.#awaited.push(work);
  }

  /** Ends {@link run} after one more turn. */
  stop(): void {
    this.afterIntake(() => this.#isStopping = true);
  }

  async run(): Promise<void> {
    let yieldAtMs = 0;
    let trimAtMs = 0;
    while (!this.#isStopping) {
      if (this.#awaited.length > 0) await this.#giveWay();
      const nowMs = monotonicMs();
      if (nowMs >= trimAtMs) {
        trimHeap();
        trimAtMs = nowMs + TRIM_SPACING_MS;
      }
      const timeoutMs = this.#timeoutMs(nowMs);
      const isFar = timeoutMs > MAX_BLOCK_MS;
      if (this.#backgroundTasks > 0 || this.#wasInterrupted || (isFar && this.#wasIdle)) {
        await this.#sleep(timeoutMs);
        yieldAtMs = monotonicMs() + YIELD_SPACING_MS;
        this.#runTurn(0);
      } else if (nowMs >= yieldAtMs) {
        await new Promise((resolve) => setImmediate(resolve));
        yieldAtMs = monotonicMs() + YIELD_SPACING_MS;
      } else this.#runTurn(isFar ? yieldAtMs - nowMs : timeoutMs);
    }
  }

  /** Waits on another thread. That costs tens of microseconds, so it is for long waits and background work. */
  async #sleep(timeoutMs: number): Promise<void> {
    this.#isAsleep = true;
    await pollInBackground([[this.#epoll.fd, Ready.READ], [this.#waker, Ready.READ]], timeoutMs);
    if (!this.#isAsleep) read(this.#waker, new Uint8Array(8));
    this.#isAsleep = false;
  }

  async #giveWay(): Promise<void> {
    const { promise: timeout, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, MAX_GIVE_WAY_MS);
    await Promise.race([Promise.allSettled(this.#awaited.splice(0)), timeout]);
    clearTimeout(timer);
  }

  #wake(): void {
    if (this.#isAsleep) wake(this.#waker);
    this.#isAsleep = false;
  }

  #timeoutMs(nowMs: number): number {
    if (this.#afterIntake.length > 0 || this.#endOfTurn.size > 0) return 0;
    let dueMs = Infinity;
    for (const timer of this.#timers) dueMs = Math.min(dueMs, timer.dueMs);
    return dueMs - nowMs;
  }

  #runTurn(timeoutMs: number): void {
    const afterIntake = this.#afterIntake.splice(0);
    const count = this.#epoll.wait(timeoutMs);
    this.#wasInterrupted = count < 0;
    this.#wasIdle = count === 0;
    this.#turn++;
    this.#pauseMs = this.#pipePauseMs = Infinity;
    this.#runHandlers(count, true);
    this.storeIntake(afterIntake.length > 0);
    this.#runHandlers(count, false);
    for (const task of afterIntake) task();
    if (this.#timers.size > 0) this.#runTimers();
    if (this.#endOfTurn.size > 0) {
      for (const task of [...this.#endOfTurn]) if (this.#endOfTurn.delete(task)) task();
    }
    if (this.#afterIntake.length === 0) this.#pause();
  }

  #runHandlers(count: number, ofWriters: boolean): void {
    for (let index = 0; index < count; index++) {
      const watch = this.#watches.get(this.#epoll.readyFd(index));
      // A watch made in this turn has reused the number of the descriptor that the event was about.
      if (watch?.isWriter === ofWriters && watch.turn !== this.#turn) {
        watch.handler(this.#epoll.readyEvents(index));
      }
    }
  }

  #pause(): void {
    const pauseMs = Math.min(this.#pauseMs, this.#pipePauseMs);
    if (pauseMs === 0 || pauseMs === Infinity) return;
    // Background work goes on only between turns, and another intake's own input must not end its pause.
    if (this.#pauseMs !== Infinity || this.#backgroundTasks > 0) sleep(Math.min(pauseMs, PAUSE_MS));
    else this.#urgent.wait(Math.min(pauseMs, this.#timeoutMs(monotonicMs()) + TIMER_SLACK_MS));
  }

  #runTimers(): void {
    const nowMs = monotonicMs();
    for (const timer of [...this.#timers]) {
      if (timer.dueMs <= nowMs && this.#timers.delete(timer)) timer.run();
    }
  }
}
