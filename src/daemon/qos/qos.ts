import { parseLoss } from "../../model/loss.ts";
import { lostCount, NOT_A_NOTICE } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import type { QosShare } from "../../rules/rule_files.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { isAlive } from "../../sys/liveness.ts";
import type { Credentials } from "../../sys/socket.ts";
import type { Destination } from "../buffers/destination.ts";
import type { Gate } from "../intake/batches.ts";
import type { EventLoop, Timer } from "../loop/event_loop.ts";
import { type Account, type Budget, CROWD } from "./budget.ts";
import { Refusals, type Unit } from "./refusals.ts";

/** How often limited processes are checked for having exited. */
const TICK_MS = 1000;
/** A process's own notices pass its limit, but only so many in a period, since anybody can write one. */
const FREE_NOTICES = 16;
const MAX_FREE_NOTICE_BYTES = 1024;

/** The kernel gives no pid for a process outside the daemon's pid namespace, so those go by user. */
function keyOf({ pid, uid }: Credentials): number {
  return pid > 0 ? pid : CROWD - 1 - (uid >>> 0);
}

/** Runs a budget in time: its periods, its notices, and the publishing of its limits. */
export class Qos implements Gate {
  readonly #loop: EventLoop;
  readonly #budget: Budget;
  readonly #unit: Unit;
  readonly #periodS: number;
  readonly #publish: (shares: QosShare[]) => void;
  readonly #refusals: Refusals;
  /** On the monotonic clock. */
  #endS = 0;
  #timer: Timer | undefined;

  constructor(
    loop: EventLoop,
    budget: Budget,
    unit: Unit,
    periodS: number,
    publish: (shares: QosShare[]) => void,
  ) {
    this.#loop = loop;
    this.#budget = budget;
    this.#unit = unit;
    this.#periodS = periodS;
    this.#publish = publish;
    this.#refusals = new Refusals(periodS, unit);
  }

  admits(peer: Credentials, buffer: Destination, entry: RawEntry): boolean {
    const account = this.#account(keyOf(peer), entry.recvMonoSec);
    const lost = lostCount(entry);
    if (this.#spend(account, entry, lost)) return true;
    // A notice that is refused hands its count on, so that the sum stays right.
    this.#refusals.add(account, buffer, lost === NOT_A_NOTICE ? 1 : lost);
    return false;
  }

  /** Counts an entry that the kernel has stored already. */
  observe(entry: RawEntry, nowS: number): void {
    this.#spend(this.#account(keyOf(entry), nowS), entry, lostCount(entry));
  }

  stop(): void {
    this.#timer?.cancel();
    this.#refusals.reportAll();
    this.#publish([]);
  }

  #account(key: number, nowS: number): Account {
    if (nowS >= this.#endS) this.#startPeriod(nowS);
    return this.#budget.account(key);
  }

  #spend(account: Account, entry: RawEntry, lost: number): boolean {
    const cause = lost === NOT_A_NOTICE ? undefined : parseLoss(entry.message())?.cause;
    if (cause === "qos-reached") account.holdsBack = true;
    else if (cause === "qos") account.heldBack += lost;
    const isFree = lost !== NOT_A_NOTICE && entry.messageLength <= MAX_FREE_NOTICE_BYTES &&
      account.notices++ < FREE_NOTICES;
    const cost = this.#unit === "bytes" ? Math.max(1, entry.tagLength + entry.messageLength) : 1;
    const passes = isFree || this.#budget.spend(account, cost);
    if (this.#budget.hasChanged) this.#loop.atEndOfTurn(this.#announce);
    return passes;
  }

  #startPeriod(nowS: number): void {
    const followsLast = nowS < this.#endS + this.#periodS;
    this.#refusals.reportAll();
    this.#budget.startPeriod(followsLast);
    this.#endS = (followsLast ? this.#endS : nowS) + this.#periodS;
  }

  /** Publishes the limits if they have changed. The timer runs only while there are some. */
  readonly #announce = (): void => {
    const { limited } = this.#budget;
    if (this.#budget.hasChanged) {
      this.#budget.hasChanged = false;
      this.#publish(
        limited.filter(({ key, askedAtExit }) => key > 0 && askedAtExit === undefined)
          .map(({ key, limit, meanCost }) => ({
            pid: key,
            entries: Math.ceil(limit / meanCost),
            periodS: this.#periodS,
            endS: this.#endS,
          })),
      );
    }
    if (limited.length === 0) return;
    this.#timer ??= this.#loop.after(Math.min(TICK_MS, this.#endS * 1000 - monotonicMs()), this.#tick);
  };

  readonly #tick = (): void => {
    this.#timer = undefined;
    for (const account of this.#budget.limited) if (account.key > 0) this.#checkExit(account);
    const nowS = Math.floor(monotonicMs() / 1000);
    if (nowS >= this.#endS) this.#startPeriod(nowS);
    this.#announce();
  };

  /** The account outlasts its process to the end of the period, since a child may have inherited the pipe. */
  #checkExit(account: Account): void {
    const [hadExited, isThere] = [account.askedAtExit !== undefined, isAlive(account.key)];
    if (isThere && !hadExited) return;
    this.#refusals.report(account);
    if (isThere) return this.#budget.forget(account);
    account.askedAtExit ??= account.asked;
    this.#budget.hasChanged ||= !hadExited;
  }
}
