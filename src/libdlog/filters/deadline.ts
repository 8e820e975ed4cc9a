import { type Alarm, createAlarm } from "../../sys/alarm.ts";
import { monotonicMs } from "../../sys/clock.ts";

/** A thread that asks less often than this in all is better off reading the clock than making a timer. */
const CLOCK_READS_BEFORE_ALARM = 2000;
/** The alarm needs a new thread each time. In case there is none to be had, the clock is still read this often. */
const CALLS_PER_CLOCK_READ = 4096;

/** A time that can be tested for on every logging call, in a thread that may never yield to the event loop. */
export class Deadline {
  #atMs = 0;
  #alarm: Alarm | undefined;
  #flag: Int32Array = new Int32Array([1]);
  #callsLeft = 0;
  #clockReads = 0;

  hasPassed(): boolean {
    return (this.#flag[0] !== 0 || --this.#callsLeft < 0) && this.#readClock();
  }

  /** `atMs` is on the monotonic clock, and finite. */
  set(atMs: number): void {
    this.#atMs = atMs;
    this.#alarm?.set(Math.max(0, atMs - monotonicMs()));
  }

  /** Moves the deadline to `atMs` if that is sooner. */
  advanceTo(atMs: number): void {
    if (atMs < this.#atMs) this.set(atMs);
  }

  #readClock(): boolean {
    this.#callsLeft = CALLS_PER_CLOCK_READ;
    this.#clockReads++;
    if (this.#clockReads === CLOCK_READS_BEFORE_ALARM) this.#startAlarm();
    return monotonicMs() >= this.#atMs;
  }

  #startAlarm(): void {
    this.#alarm = createAlarm();
    if (this.#alarm === undefined) return;
    this.#flag = this.#alarm.flag;
    this.set(this.#atMs);
  }
}
