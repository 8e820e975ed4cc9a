import { bindHotLibc } from "./libc.ts";

const libc = bindHotLibc({ clock_gettime: { parameters: ["i32", "buffer"], result: "i32" } });
const sleeping = bindHotLibc({ usleep: { parameters: ["u32"], result: "i32" } });

const CLOCK_REALTIME = 0;
const CLOCK_MONOTONIC = 1;
const CLOCK_THREAD_CPUTIME_ID = 3;
const CLOCK_BOOTTIME = 7;
const NS_PER_SECOND = 1_000_000_000;
/** The two clocks are slewed together, so a larger change in their distance is a step or a suspend. */
const STEP_NS = 20_000;
const CALIBRATION_TRIES = 4;

// struct timespec as 32-bit words. Seconds fit the low word until 2106.
const timespec = new Uint32Array(new ArrayBuffer(16));
const SEC = 0;
const NSEC = 2;

/** One instant on both clocks, refreshed in place. */
export class Clock {
  monoSec = 0;
  monoNsec = 0;
  realSec = 0;
  realNsec = 0;
  #offsetSec = 0;
  #offsetNsec = 0;

  /** Refreshes the monotonic time alone. */
  readMonotonic(): void {
    libc().clock_gettime(CLOCK_MONOTONIC, timespec);
    this.monoSec = timespec[SEC]!;
    this.monoNsec = timespec[NSEC]!;
  }

  /**
   * Refreshes both times. The wall time is the monotonic time plus a checked offset, so the two name the
   * same instant, and a ring need not store the jitter between two clock reads.
   */
  read(): void {
    for (let tries = 0; tries < CALIBRATION_TRIES; tries++) {
      this.readMonotonic();
      libc().clock_gettime(CLOCK_REALTIME, timespec);
      const sec = timespec[SEC]! - this.monoSec;
      const nsec = timespec[NSEC]! - this.monoNsec;
      if (Math.abs((sec - this.#offsetSec) * NS_PER_SECOND + nsec - this.#offsetNsec) < STEP_NS) break;
      // The thread may only have been preempted between the reads: the next round confirms the offset.
      this.setOffset(sec, nsec);
    }
    this.realSec = this.wallSecAt(this.monoSec, this.monoNsec);
    this.realNsec = this.wallNsecAt(this.monoNsec);
  }

  /** Sets how far the wall clock is ahead of the monotonic one. `nsec` may be negative. */
  setOffset(sec: number, nsec: number): void {
    this.#offsetSec = nsec < 0 ? sec - 1 : sec;
    this.#offsetNsec = nsec < 0 ? nsec + NS_PER_SECOND : nsec;
  }

  /** The seconds of the wall time that goes with a monotonic time, by the clocks' distance at the last {@link read}. */
  wallSecAt(monoSec: number, monoNsec: number): number {
    const carry = monoNsec + this.#offsetNsec >= NS_PER_SECOND ? 1 : 0;
    return (monoSec + this.#offsetSec + carry) >>> 0;
  }

  /** The nanoseconds of that time. */
  wallNsecAt(monoNsec: number): number {
    const nsec = monoNsec + this.#offsetNsec;
    return nsec >= NS_PER_SECOND ? nsec - NS_PER_SECOND : nsec;
  }
}

/** Milliseconds on the system's monotonic clock. Unlike `performance.now()`, it is fine-grained and shared by processes. */
export function monotonicMs(): number {
  libc().clock_gettime(CLOCK_MONOTONIC, timespec);
  return timespec[SEC]! * 1000 + timespec[NSEC]! / 1e6;
}

/** Milliseconds since the boot began. Unlike the monotonic clock, it counts the time spent suspended. */
export function uptimeMs(): number {
  libc().clock_gettime(CLOCK_BOOTTIME, timespec);
  return timespec[SEC]! * 1000 + timespec[NSEC]! / 1e6;
}

/** Milliseconds of CPU time that this thread has used. */
export function threadCpuMs(): number {
  libc().clock_gettime(CLOCK_THREAD_CPUTIME_ID, timespec);
  return timespec[SEC]! * 1000 + timespec[NSEC]! / 1e6;
}

/** Blocks the thread. A signal cuts it short. */
export function sleep(durationMs: number): void {
  sleeping().usleep(Math.round(durationMs * 1000));
}

const shared = new Clock();

/** The present, in an object that the next call overwrites. */
export function currentInstant(): Clock {
  shared.read();
  return shared;
}
