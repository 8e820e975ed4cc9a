import type { Config } from "../../config/config.ts";
import type { CoreBufferName } from "../../model/buffer.ts";
import { Priority } from "../../model/priority.ts";
import type { Text } from "../../model/utf8.ts";
import { LiveRules } from "../../rules/live_rules.ts";
import { describeShare, type QosShare } from "../../rules/rule_files.ts";
import type { Rules } from "../../rules/rules.ts";
import { monotonicMs } from "../../sys/clock.ts";
import type { Outlet } from "./buffer_writer.ts";
import { Deadline } from "./deadline.ts";
import { Deduplicator } from "./deduplicator.ts";
import { Limiter } from "./limiter.ts";
import { Meter, type Schedule } from "./meter.ts";

/** A buffer, with what the rules come to for it. */
export class Lane {
  readonly buffer: CoreBufferName;
  readonly outlet: Outlet;
  /** Entries below this priority are dropped. */
  minimum = 0;
  /** Whether the limiter has a say. */
  isLimited = false;

  constructor(buffer: CoreBufferName, outlet: Outlet) {
    this.buffer = buffer;
    this.outlet = outlet;
  }
}

/** Above every priority that an entry can carry. */
const NOTHING_PASSES = 256;

/** One thread's a priori filters. While no rule applies, an entry costs a few loads and comparisons. */
export class Filters implements Schedule {
  readonly #lanes: readonly Lane[];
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
  constructor(config: Config, lanes: readonly Lane[], isDisabled: boolean) {
    this.#lanes = lanes;
    this.#isDisabled = isDisabled;
    this.#live = new LiveRules(config);
    this.#deduplicator = Deduplicator.from(config, this);
  }

  get rules(): Rules {
    if (this.#deadline.hasPassed()) this.#refresh();
    return this.#rules!;
  }

  /** Whether an entry may go on. With `counts`, it uses up its place under each limit, or is counted as lost. */
  passes(lane: Lane, priority: number, tag: Text, counts: boolean): boolean {
    if (this.#deadline.hasPassed()) this.#refresh();
    if (priority < lane.minimum) return false;
    if (!lane.isLimited) return this.#share === undefined || this.#meter(lane, true, true, counts);
    const byTag = this.#limiter.verdict(tag, priority);
    const byPid = this.#limiter.ownVerdict;
    return byTag !== false && byPid !== false && this.#meter(lane, byTag, byPid, counts);
  }

  /** Whether an entry that has passed is a repeat. If so it has been counted, and gives its place back. */
  folds(lane: Lane, priority: number, tag: Text, message: Text): boolean {
    if (!this.#deduplicator?.folds(lane.outlet, lane.buffer, priority, tag, message)) return false;
    const verdicts = lane.isLimited ? [this.#limiter.verdict(tag, priority), this.#limiter.ownVerdict] : [];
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

  #meter(lane: Lane, byTag: true | Meter, byPid: true | Meter, counts: boolean): boolean {
    const share = this.#share;
    let full: Meter | undefined;
    if (byTag !== true && byTag.isFull) full = byTag;
    else if (byPid !== true && byPid.isFull) full = byPid;
    else if (share !== undefined && share.isFull) full = share;
    if (!counts) return full === undefined;
    if (full !== undefined) {
      full.hold(lane.outlet);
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
    for (const lane of this.#lanes) {
      lane.minimum = !this.#isDisabled && rules.isEnabled(lane.buffer) ? minimum : NOTHING_PASSES;
      lane.isLimited = this.#limiter.isActive && rules.isLimited(lane.buffer);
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
    const quota = { entries, periodMs: periodS * 1000, phaseMs: endS * 1000, name: describeShare(share) };
    (this.#share ??= new Meter(quota, this)).quota = quota;
  }
}
