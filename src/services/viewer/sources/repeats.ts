import type { RawEntry } from "../../../model/raw_entry.ts";
import { hashBytes } from "../names.ts";
import { noticeBeside } from "../notice.ts";
import type { EntryStore } from "../store.ts";

/** More entries than a device's buffers hold. */
const REMEMBERED = 500_000;

/** 53 bits: 30 of the text, and 23 of the time and the sender. */
function fingerprint(entry: RawEntry): number {
  const moment = Math.imul(entry.sentRealSec, 0x9e3779b1) ^ Math.imul(entry.sentRealNsec, 0x85ebca6b) ^
    Math.imul(entry.sentMonoNsec, 0x27d4eb2f) ^ Math.imul(entry.pid, 0xc2b2ae35) ^ (entry.tid << 9);
  return hashBytes(entry.bytes, entry.messageStart, entry.messageLength) * 2 ** 23 + (moment >>> 9);
}

/**
 * Joins the readings of one log. Each starts with all that the log still has, so the entries that are already in the
 * store are left out. They are known by content, since a clock can be set back and a device has no positions.
 */
export class JoinedReadings {
  readonly #store: EntryStore;
  readonly #recent = new Float64Array(REMEMBERED);
  #count = 0;
  /** How often each entry of earlier readings may still come again. */
  readonly #expected = new Map<number, number>();
  /** The last entry of the reading before, until it has come again or its absence has been reported. */
  #join: number | undefined;

  constructor(store: EntryStore) {
    this.#store = store;
  }

  /** Call it before the first entry of each reading. */
  restart(): void {
    this.#expected.clear();
    for (const print of this.#recent.subarray(0, this.#count)) {
      this.#expected.set(print, (this.#expected.get(print) ?? 0) + 1);
    }
    this.#join = this.#count === 0 ? undefined : this.#recent[(this.#count - 1) % REMEMBERED];
  }

  append(entry: RawEntry): void {
    const print = fingerprint(entry);
    const repeats = this.#expected.get(print) ?? 0;
    if (print === this.#join) this.#join = undefined;
    if (repeats > 0) return void this.#expected.set(print, repeats - 1);
    if (this.#join !== undefined) this.#store.append(noticeBeside({ cause: "viewer-away", count: 0 }, entry));
    this.#join = undefined;
    this.#recent[this.#count++ % REMEMBERED] = print;
    this.#store.append(entry);
  }
}
