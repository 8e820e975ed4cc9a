import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { ABSENT } from "../../model/raw_entry.ts";
import type { Destination } from "../buffers/destination.ts";
import { type Account, CROWD } from "./budget.ts";

/** The most that a notice can state. */
const MAX_COUNT = 10 ** 15 - 1;

interface Tally {
  count: number;
  /** The limit at the last refusal. */
  limit: number;
}

/** What a budget is counted in. */
export type Unit = "entries" | "bytes";

/** Counts the entries that the daemon refuses, and tells each buffer at the first of them and at the end. */
export class Refusals {
  readonly #periodS: number;
  readonly #unit: Unit;
  readonly #counts = new Map<Account, Map<Destination, Tally>>();

  constructor(periodS: number, unit: Unit) {
    this.#unit = unit;
    this.#periodS = periodS;
  }

  add(account: Account, buffer: Destination, count: number): void {
    const tally = this.#counts.get(account)?.get(buffer) ?? this.#start(account, buffer);
    tally.count = Math.min(tally.count + count, MAX_COUNT);
    tally.limit = account.limit;
  }

  report(account: Account): void {
    for (const [buffer, tally] of this.#counts.get(account) ?? []) {
      if (tally.count > 0) this.#notify(account, buffer, tally, "qos");
      buffer.endTransit();
    }
    this.#counts.delete(account);
  }

  reportAll(): void {
    for (const account of this.#counts.keys()) this.report(account);
  }

  #start(account: Account, buffer: Destination): Tally {
    const tally = { count: UNKNOWN_COUNT, limit: account.limit };
    this.#counts.set(account, (this.#counts.get(account) ?? new Map()).set(buffer, tally));
    this.#notify(account, buffer, tally, "qos-reached");
    // The count is only in memory until it is reported.
    buffer.beginTransit();
    return tally;
  }

  #notify(
    { key }: Account,
    buffer: Destination,
    { count, limit }: Tally,
    cause: "qos" | "qos-reached",
  ): void {
    const who = key > 0
      ? `pid ${key}`
      : key === CROWD
      ? "a crowd of processes"
      : "a user in another pid namespace";
    const loss = { who, seconds: this.#periodS, count, pid: key > 0 ? key : ABSENT };
    if (this.#unit === "entries") buffer.reportLoss({ ...loss, cause, entries: limit });
    else {buffer.reportLoss({
        ...loss,
        cause: cause === "qos" ? "qos-bytes" : "qos-bytes-reached",
        bytes: limit,
      });}
  }
}
