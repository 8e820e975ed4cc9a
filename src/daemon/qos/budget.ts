import type { Values } from "../../config/keys.ts";
import { shareOut } from "./methods.ts";

/** Processes past this many in one period share an account. */
export const MAX_ACCOUNTS = 4096;
/** The key of that account. */
export const CROWD = -1;
/** Once the budget is spent, it is shared out again each time that this part of it more has been stored. */
const RESHARE_FRACTION = 1 / 20;
const TYPICAL_BYTES = 100;

/** One process's use of the log in the present period, in its budget's unit. */
export class Account {
  /** A pid, or a negative number for processes that cannot be told apart. */
  readonly key: number;
  limit = Infinity;
  /** What reached the daemon, and what of that was within the limit. */
  asked = 0;
  stored = 0;
  /** What one of its entries has cost on average, in this period or else the last. */
  meanCost = 1;
  entryCount = 0;
  /** Notices that were let past the limit. */
  notices = 0;
  /** Whether the process has said that it is holding entries back, and how many entries it reported. */
  holdsBack = false;
  heldBack = 0;
  /** What `asked` was when the process was found to have exited. */
  askedAtExit: number | undefined;
  /** What it would have logged in the period before. */
  wanted = 0;

  constructor(key: number) {
    this.key = key;
  }

  /** What it would have logged in this period. A process that obeys its limit gives its count a period late. */
  get demand(): number {
    if (this.askedAtExit === this.asked) return 0;
    if (!this.holdsBack) return this.asked;
    return this.heldBack > 0
      ? this.asked + this.heldBack * this.meanCost
      : Math.max(this.wanted, this.asked + 1);
  }
}

/** Counts entries or bytes by process, and sets limits when they are more than the budget. It does no I/O. */
export class Budget {
  /** Whether a limit has been set or lifted. The owner resets it. */
  hasChanged = false;
  readonly #total: number;
  readonly #method: Values["qos_method"];
  #accounts = new Map<number, Account>();
  #stored = 0;
  #reshareAt: number;

  constructor(total: number, method: Values["qos_method"]) {
    this.#total = this.#reshareAt = total;
    this.#method = method;
  }

  get limited(): Account[] {
    return [...this.#accounts.values()].filter(({ limit }) => limit !== Infinity);
  }

  account(key: number): Account {
    return this.#accounts.get(key) ?? this.#open(this.#accounts.size < MAX_ACCOUNTS ? key : CROWD);
  }

  /** Counts an entry, and says whether it is within the account's limit. */
  spend(account: Account, cost: number = 1): boolean {
    account.asked += cost;
    account.entryCount++;
    account.meanCost = account.asked / account.entryCount;
    if (this.#stored >= this.#reshareAt && account.stored < account.limit) this.#reshare(cost);
    if (account.stored >= account.limit) return false;
    account.stored += cost;
    this.#stored += cost;
    return true;
  }

  /** For a pid that now belongs to another process. */
  forget(account: Account): void {
    this.#accounts.delete(account.key);
    this.hasChanged = true;
  }

  /** Starts a period, with limits that follow from the last one unless a whole period has passed in silence. */
  startPeriod(followsLast: boolean): void {
    const before = [...this.#accounts.values()].filter(({ demand }) => followsLast && demand > 0);
    this.hasChanged ||= this.limited.length > 0;
    this.#accounts = new Map();
    for (const { key, demand, meanCost } of before) {
      Object.assign(this.#open(key), { wanted: demand, meanCost });
    }
    this.#stored = 0;
    this.#reshare();
    this.#reshareAt = this.#total;
  }

  #open(key: number): Account {
    const account = this.#accounts.get(key) ?? new Account(key);
    this.#accounts.set(key, account);
    return account;
  }

  #reshare(cost: number = 1): void {
    const accounts = [...this.#accounts.values()];
    const demands = accounts.map(({ wanted, asked }) => Math.max(wanted, asked));
    for (const [index, limit] of shareOut(this.#method, demands, this.#total).entries()) {
      this.hasChanged ||= accounts[index]!.limit !== limit;
      accounts[index]!.limit = limit;
    }
    // The second term keeps the cost of sharing small for each entry, however many processes there are.
    this.#reshareAt = this.#stored +
      Math.max(1, this.#total * RESHARE_FRACTION, Math.min(cost, TYPICAL_BYTES) * accounts.length / 8);
  }
}
