import { Char } from "../model/char.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { ESTIMATED_REAL, Stamp } from "../model/timestamp.ts";
import { type DateResolver, MONTHS, WrittenDate } from "./dates.ts";
import { NO_NUMBER, type Scanner } from "./scanner.ts";

/** A bare count of seconds from here on (1985, or 15 years of uptime) is taken for the wall clock. */
const MIN_EPOCH_SECONDS = 500_000_000;
/** logcat pads the seconds of `epoch` to this, and those of `monotonic` to 6. */
const EPOCH_WIDTH = 19;
const NAMED_DAY = /^(?:[A-Z][a-z]{2} )?([A-Z][a-z]{2}) +(\d\d?) (?=[\d:]{8}(?: (\d{4})\])?)/;
const MAX_NAMED_BYTES = 26;
const UPPER_T = 0x54;
const UPPER_Z = 0x5a;
/** By the number of digits in a fraction. */
const NS_PER_UNIT = [0, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1];

/** Gives an entry one {@link Stamp}. */
export function setStamp(entry: RawEntry, stamp: number, seconds: number, nanoseconds: number): void {
  entry.stamps |= stamp;
  if (stamp === Stamp.SENT_MONO) {
    entry.sentMonoSec = seconds;
    entry.sentMonoNsec = nanoseconds;
  } else if (stamp === Stamp.SENT_REAL) {
    entry.sentRealSec = seconds;
    entry.sentRealNsec = nanoseconds;
  } else if (stamp === Stamp.RECV_MONO) {
    entry.recvMonoSec = seconds;
    entry.recvMonoNsec = nanoseconds;
  } else {
    entry.recvRealSec = seconds;
    entry.recvRealNsec = nanoseconds;
  }
}

/** Parses the time that starts a line, in any layout and under any modifiers. */
export class TimeField {
  /** Whether the last time was a date with a fraction and no zone. */
  isBareDate = false;
  readonly #scanner: Scanner;
  readonly #entry: RawEntry;
  readonly #dates: DateResolver;
  readonly #date = new WrittenDate();

  constructor(scanner: Scanner, entry: RawEntry, dates: DateResolver) {
    this.#scanner = scanner;
    this.#entry = entry;
    this.#dates = dates;
  }

  /** Whether the last date had a zone. */
  get hasZone(): boolean {
    return this.#date.zoneSeconds !== undefined;
  }

  /** Sets the entry's stamps, and moves past the time, a colon if one follows, and the spaces after it. */
  parse(): boolean {
    if (!this.numeric()) return false;
    this.#scanner.skip(Char.COLON);
    return this.#scanner.skipSpaces() > 0;
  }

  /** A time that starts with a digit, and no more. */
  numeric(): boolean {
    const scanner = this.#scanner;
    const start = scanner.at;
    this.isBareDate = false;
    this.#entry.stamps = Stamp.NONE;
    scanner.skipSpaces();
    const first = scanner.digits();
    if (first === NO_NUMBER) return false;
    if (!scanner.skip(Char.MINUS)) return this.#counted(first, scanner.at - start);
    return this.#day(first) && (scanner.skipSpaces() > 0 || scanner.skip(UPPER_T)) && this.#clock();
  }

  /** A time that starts with a name, as in syslog files and `dmesg -T`. */
  named(): boolean {
    const date = this.#date;
    const [, name = "", day, year] = this.#scanner.match(NAMED_DAY, MAX_NAMED_BYTES) ?? [];
    this.#entry.stamps = Stamp.NONE;
    date.month = MONTHS.indexOf(name.toLowerCase()) + 1;
    date.day = Number(day);
    date.year = year === undefined ? undefined : Number(year);
    if (date.month === 0 || !this.#clock()) return false;
    return year === undefined || this.#scanner.skipText(` ${year}`);
  }

  /** What follows the day. */
  #clock(): boolean {
    if (!this.#timeOfDay()) return false;
    const nanoseconds = this.#fraction();
    this.#date.zoneSeconds = this.#zone();
    const seconds = this.#dates.unixSeconds(this.#date);
    if (Number.isNaN(seconds)) return false;
    setStamp(this.#entry, Stamp.SENT_REAL, seconds, Math.max(0, nanoseconds));
    this.isBareDate = nanoseconds !== NO_NUMBER && this.#date.zoneSeconds === undefined;
    return nanoseconds !== NO_NUMBER || this.#scanner.peek(1) !== Char.OPEN_BRACKET ||
      this.#bracketedUptime();
  }

  #counted(seconds: number, width: number): boolean {
    const nanoseconds = this.#fraction();
    if (nanoseconds === NO_NUMBER) {
      if (!this.#bracketedUptime()) return false;
      if (seconds !== this.#entry.sentMonoSec) setStamp(this.#entry, Stamp.SENT_REAL, seconds, 0);
      return true;
    }
    const zoneSeconds = this.#zone();
    const isWall = zoneSeconds === undefined && (seconds >= MIN_EPOCH_SECONDS || width === EPOCH_WIDTH);
    setStamp(this.#entry, isWall ? Stamp.SENT_REAL : Stamp.SENT_MONO, seconds, nanoseconds);
    if (zoneSeconds !== undefined) this.#keepZone(zoneSeconds);
    return true;
  }

  /** `kerneltime` has a zone and no date. The zone is printed again only for a date at which it was in force. */
  #keepZone(zoneSeconds: number): void {
    const entry = this.#entry;
    const bootSeconds = this.#dates.bootWithZone(entry.sentMonoSec, zoneSeconds);
    if (bootSeconds === 0) return;
    entry.stamps |= ESTIMATED_REAL;
    entry.sentRealSec = bootSeconds + entry.sentMonoSec;
    entry.sentRealNsec = entry.sentMonoNsec;
  }

  #day(first: number): boolean {
    const scanner = this.#scanner;
    const date = this.#date;
    const second = scanner.digits(1, 2);
    const hasYear = scanner.skip(Char.MINUS);
    date.year = hasYear ? first : undefined;
    date.month = hasYear ? second : first;
    date.day = hasYear ? scanner.digits(1, 2) : second;
    return date.month >= 1 && date.month <= 12 && date.day >= 1 && date.day <= 31 && first <= 9999;
  }

  #timeOfDay(): boolean {
    const scanner = this.#scanner;
    const hour = scanner.digits(1, 2);
    const minute = scanner.skip(Char.COLON) ? scanner.digits(2, 2) : NO_NUMBER;
    const second = scanner.skip(Char.COLON) ? scanner.digits(2, 2) : NO_NUMBER;
    this.#date.secondOfDay = hour * 3600 + minute * 60 + second;
    return (hour | minute | second) >= 0 && hour < 24 && minute < 60 && second < 60;
  }

  /** In nanoseconds. */
  #fraction(): number {
    const scanner = this.#scanner;
    if (!scanner.skip(Char.DOT) && !scanner.skip(Char.COMMA)) return NO_NUMBER;
    const start = scanner.at;
    const value = scanner.digits(1, 9);
    return value === NO_NUMBER ? value : value * NS_PER_UNIT[scanner.at - start]!;
  }

  /** `Z`, `+HH:MM` or `+HHMM`, which logcat puts after a space. */
  #zone(): number | undefined {
    const scanner = this.#scanner;
    const start = scanner.at;
    if (scanner.skip(UPPER_Z)) return 0;
    scanner.skip(Char.SPACE);
    const sign = scanner.skip(Char.PLUS) ? 1 : scanner.skip(Char.MINUS) ? -1 : 0;
    let hhmm = sign === 0 ? NO_NUMBER : scanner.digits(4, 4);
    if (sign !== 0 && hhmm === NO_NUMBER) {
      hhmm = Number(scanner.match(/^\d\d:\d\d/, 5)?.[0].replace(":", "") ?? NO_NUMBER);
    }
    if (hhmm !== NO_NUMBER) return sign * (Math.floor(hhmm / 100) * 3600 + hhmm % 100 * 60);
    scanner.at = start;
    return undefined;
  }

  /** The second time of `rwtime`. */
  #bracketedUptime(): boolean {
    const scanner = this.#scanner;
    if (!scanner.skipText(" [")) return false;
    scanner.skipSpaces();
    const seconds = scanner.digits();
    const nanoseconds = this.#fraction();
    setStamp(this.#entry, Stamp.SENT_MONO, seconds, nanoseconds);
    return seconds !== NO_NUMBER && nanoseconds !== NO_NUMBER && scanner.skip(Char.CLOSE_BRACKET);
  }
}
