import type { HeldEntries } from "../../backends/backend.ts";
import type { Cause } from "../../model/loss.ts";
import { HeldCause } from "../../protocol/native/ledger.ts";
import { monotonicMs } from "../../sys/clock.ts";

/** What the filters need from their owner in order to act at a later time. */
export interface Schedule {
  /** Asks for a call to `expire` before the first entry after `atMs`. */
  beforeEntryAfter(atMs: number): void;
  /** Asks for it at `atMs` even if no entry comes. */
  at(atMs: number): void;
}

/** How many entries may pass in each window of time. */
export interface Quota {
  entries: number;
  periodMs: number;
  /** A time at which a window ends. Without it, a window starts with its first entry. */
  phaseMs?: number;
  /** What the notices say at the first entry that is held back, and with the count at the end. */
  reached: Cause;
  exceeded: Cause;
}

interface Held {
  readonly buffer: HeldEntries;
  count: number;
}

/** Counts entries against a quota, and tells each buffer of those that did not pass. */
export class Meter {
  quota: Quota;
  /** When the present window ends. 0 if none has started. */
  endMs = 0;
  #used = 0;
  readonly #schedule: Schedule;
  /** At most one for each buffer. */
  readonly #held: Held[] = [];
  #latest: Held | undefined;

  constructor(quota: Quota, schedule: Schedule) {
    this.quota = quota;
    this.#schedule = schedule;
  }

  get isFull(): boolean {
    return this.#used >= this.quota.entries;
  }

  /** Counts an entry that passes. */
  take(): void {
    if (this.endMs === 0) this.#startWindow();
    this.#used++;
  }

  giveBack(): void {
    if (this.#used > 0) this.#used--;
  }

  /** Counts an entry that does not pass. */
  hold(buffer: HeldEntries): void {
    if (this.#latest?.buffer !== buffer) this.#latest = this.#heldFor(buffer);
    this.#latest.count++;
    buffer.hold(HeldCause.LIMITED);
  }

  /** Ends the window if its time has come, and else asks to be called again. */
  expire(nowMs: number): void {
    if (nowMs < this.endMs) {
      this.#schedule.beforeEntryAfter(this.endMs);
      if (this.#held.length > 0) this.#schedule.at(this.endMs);
      return;
    }
    this.report();
    this.#used = this.endMs = 0;
  }

  /** Writes the counts so far. */
  report(): void {
    this.#latest = undefined;
    for (const { buffer, count } of this.#held.splice(0)) {
      buffer.report(HeldCause.LIMITED, { ...this.quota.exceeded, count });
    }
  }

  #startWindow(): void {
    const nowMs = monotonicMs();
    const { periodMs, phaseMs = nowMs } = this.quota;
    this.endMs = phaseMs + (Math.floor((nowMs - phaseMs) / periodMs) + 1) * periodMs;
    this.#schedule.beforeEntryAfter(this.endMs);
  }

  #heldFor(buffer: HeldEntries): Held {
    const known = this.#held.find((held) => held.buffer === buffer);
    if (known !== undefined) return known;
    if (this.endMs === 0) this.#startWindow();
    buffer.announce(this.quota.reached);
    buffer.startHolding(this.endMs);
    this.#schedule.at(this.endMs);
    const held = { buffer, count: 0 };
    this.#held.push(held);
    return held;
  }
}
