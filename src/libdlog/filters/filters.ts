import type { Config } from "../../config/config.ts";
import { assert } from "../../model/invariant.ts";
import { Priority } from "../../model/priority.ts";
import type { Text } from "../../model/utf8.ts";
import { LiveRules } from "../../rules/live_rules.ts";
import type { QosShare } from "../../rules/rule_files.ts";
import type { Rules } from "../../rules/rules.ts";
import { monotonicMs } from "../../sys/clock.ts";
import type { BufferWriter } from "./buffer_writer.ts";
import { Deadline } from "./deadline.ts";
import { Deduplicator } from "./deduplicator.ts";
import { Limiter } from "./limiter.ts";
import { Meter, type Quota, type Schedule } from "./meter.ts";

/** Above every priority that an entry can carry. */
const NOTHING_PASSES = 256;

/** One thread's filters, which act before an entry is written. While no rule applies, an entry costs a few loads and comparisons. */
export class Filters implements Schedule {
  readonly #writers: readonly BufferWriter[];
  readonly #isDisabled: boolean;
  readonly #live: LiveRules;
  readonly #deadline = new Deadline();
  readonly #limiter: Limiter = new Limiter(this);
  readonly #deduplicator: Deduplicator | undefined;
  #rules: Rules | undefined;
  #share: Meter | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #timerAtMs = Infinity;

  /** With `isDisabled`, nothing passes whatever the rules say. */
  constructor(config: Config, writers: readonly BufferWriter[], isDisabled: boolean) {
    this.#writers = writers;
    this.#isDisabled = isDisabled;
    this.#live = new LiveRules(config);
    this.#deduplicator = Deduplicator.from(config, this);
  }

  get rules(): Rules {
    if (this.#deadline.hasPassed()) this.#refresh();
    assert(this.#rules !== undefined, "the rules were not loaded at first use");
    return this.#rules;
  }

  /** Whether an entry may go on. With `counts`, it uses up its place under each limit, or is counted as lost. */
  passes(target: BufferWriter, priority: number, tag: Text, counts: boolean): boolean {
    if (this.#deadline.hasPassed()) this.#refresh();
    if (priority < target.minimum) return false;
    if (!target.isLimited) return this.#share === undefined || this.#meter(target, true, true, counts);
    const byTag = this.#limiter.verdict(tag, priority);
    const byPid = this.#limiter.ownVerdict;
    return byTag !== false && byPid !== false && this.#meter(target, byTag, byPid, counts);
  }

  /** Whether an entry that has passed is a repeat. If so it has been counted, and gives its place back. */
  folds(target: BufferWriter, priority: number, tag: Text, message: Text): boolean {
    if (!this.#deduplicator?.folds(target, priority, tag, message)) return false;
    const verdicts = target.isLimited ? [this.#limiter.verdict(tag, priority), this.#limiter.ownVerdict] : [];
    for (const meter of [...verdicts, this.#share]) if (meter instanceof Meter) meter.giveBack();
    return true;
  }

  /** Writes every count that is still open. */
  finish(): void {
    this.#deduplicator?.expire(Infinity);
    for (const meter of this.#limiter.meters) meter.report();
    this.#share?.report();
  }

  beforeEntryAfter(atMs: number): void {
    this.#deadline.advanceTo(atMs);
  }

  at(atMs: number): void {
    if (atMs >= this.#timerAtMs) return;
    clearTimeout(this.#timer);
    this.#timerAtMs = atMs;
    this.#timer = setTimeout(() => {
      this.#timerAtMs = Infinity;
      this.#refresh();
    }, Math.ceil(atMs - monotonicMs()));
    Deno.unrefTimer(this.#timer);
  }

  #meter(target: BufferWriter, byTag: true | Meter, byPid: true | Meter, counts: boolean): boolean {
    const share = this.#share;
    let full: Meter | undefined;
    if (byTag !== true && byTag.isFull) full = byTag;
    else if (byPid !== true && byPid.isFull) full = byPid;
    else if (share !== undefined && share.isFull) full = share;
    if (!counts) return full === undefined;
    if (full !== undefined) {
      full.hold(target.held);
      return false;
    }
    if (byTag !== true) byTag.take();
    if (byPid !== true) byPid.take();
    share?.take();
    return true;
  }

  #refresh(): void {
    const nowMs = monotonicMs();
    const rules = this.#live.current(nowMs);
    this.#deadline.set(this.#live.nextPollMs);
    if (rules !== this.#rules) this.#load(rules);
    this.#share?.expire(nowMs);
    this.#loadShare(this.#live.shares(nowMs).find(({ pid }) => pid === Deno.pid));
    for (const meter of this.#limiter.meters) meter.expire(nowMs);
    this.#deduplicator?.expire(nowMs);
  }

  #load(rules: Rules): void {
    this.#rules = rules;
    this.#limiter.load(rules);
    const minimum = rules.get("debugmode") ? 0 : Priority.INFO;
    for (const target of this.#writers) {
      target.minimum = !this.#isDisabled && rules.isEnabled(target.buffer) ? minimum : NOTHING_PASSES;
      target.isLimited = this.#limiter.isActive && rules.isLimited(target.buffer);
    }
  }

  /** The windows are the daemon's periods, so that it never refuses what was sent within the share. */
  #loadShare(share: QosShare | undefined): void {
    if (share === undefined) {
      this.#share?.report();
      this.#share = undefined;
      return;
    }
    const { entries, periodS, endS } = share;
    const details = { who: `pid ${Deno.pid}`, entries, seconds: periodS };
    const quota: Quota = {
      entries,
      periodMs: periodS * 1000,
      phaseMs: endS * 1000,
      reached: { cause: "qos-reached", ...details },
      exceeded: { cause: "qos", ...details },
    };
    this.#share ??= new Meter(quota, this);
    this.#share.quota = quota;
  }
}
