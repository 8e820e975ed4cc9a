import type { RawEntry } from "../model/raw_entry.ts";
import { closestStamp } from "../model/timestamp.ts";

/** An entry's place in a sort, refilled in place. */
export class SortKey {
  seconds = 0;
  nanoseconds = 0;
  /** Order of arrival, which breaks ties. */
  serial = 0;

  take(entry: RawEntry, order: number, serial: number): this {
    const stamp = closestStamp(entry.stamps, order);
    this.seconds = entry.seconds(stamp);
    this.nanoseconds = entry.nanoseconds(stamp);
    this.serial = serial;
    return this;
  }

  copy({ seconds, nanoseconds, serial }: SortKey): this {
    this.seconds = seconds;
    this.nanoseconds = nanoseconds;
    this.serial = serial;
    return this;
  }
}

export function precedes(first: SortKey, second: SortKey): boolean {
  return (first.seconds - second.seconds || first.nanoseconds - second.nanoseconds ||
    first.serial - second.serial) < 0;
}
