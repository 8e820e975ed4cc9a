import { localToUnixSeconds, utcOffsetSeconds } from "../sys/time_zone.ts";

const DAY_SECONDS = 86400;
const YEAR_SECONDS = 365.25 * DAY_SECONDS;
/** Entries are a little out of order, but not by more than this. */
const DISORDER_SECONDS = 120;
/** A writer in another zone can be 26 hours ahead of the reader. */
const MAX_AHEAD_SECONDS = 2 * DAY_SECONDS;
/** A date this near to the one before it belongs to the same stretch of time. */
const NEAR_SECONDS = 45 * DAY_SECONDS;
/** Leap years can be eight years apart. */
const MAX_YEARS_BACK = 8;

export const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/** A date and time as a line gives it. */
export class WrittenDate {
  /** Undefined where the line has none. */
  year: number | undefined = undefined;
  month = 0;
  day = 0;
  secondOfDay = 0;
  /** East of UTC; undefined for the reader's own zone. */
  zoneSeconds: number | undefined = undefined;
}

/** As if the date were in UTC. NaN if that year has no such day. */
function plainSeconds({ month, day, secondOfDay }: WrittenDate, year: number): number {
  const midnight = new Date(Date.UTC(year, month - 1, day));
  const exists = midnight.getUTCMonth() === month - 1 && midnight.getUTCFullYear() === year;
  return exists ? midnight.getTime() / 1000 + secondOfDay : NaN;
}

function yearOf(unixSeconds: number): number {
  return new Date(unixSeconds * 1000).getUTCFullYear();
}

/** A time, at most `latestSeconds`, whose most recent February had 29 days. */
function endOfLeapSummer(latestSeconds: number): number {
  for (let year = yearOf(latestSeconds);; year--) {
    const leapDay = new Date(Date.UTC(year, 1, 29));
    if (leapDay.getUTCDate() === 29 && leapDay.getTime() / 1000 <= latestSeconds) {
      return Math.min(latestSeconds, Date.UTC(year, 9) / 1000);
    }
  }
}

/** Turns one file's dates into Unix times, supplying the year and the zone where they are missing. */
export class DateResolver {
  #latestSeconds: number;
  /** Looking ahead in the file is slow, so this is called once at most. */
  #leapDayFollows: (() => boolean) | undefined;
  readonly #previous = new WrittenDate();
  #previousSeconds = NaN;
  /** Whether the previous date's day has one offset from UTC throughout. */
  #isSteadyDay = false;
  /** The last date that did not have to be moved to another year in order to exist. */
  #anchorSeconds = NaN;
  /**
   * Boot times by zone offset, or NaN if the reader's zone never had that offset. Four digits bound its size.
   */
  readonly #bootSeconds = new Map<number, number>();

  /** `leapDayFollows` looks ahead in the file for 02-29. */
  constructor(nowSeconds: number, leapDayFollows: () => boolean) {
    this.#latestSeconds = nowSeconds + MAX_AHEAD_SECONDS;
    this.#leapDayFollows = leapDayFollows;
  }

  /** NaN for a date that does not exist. */
  unixSeconds(date: WrittenDate): number {
    const previous = this.#previous;
    const sinceSeconds = date.secondOfDay - previous.secondOfDay;
    const isSameDay = date.day === previous.day && date.month === previous.month &&
      date.year === previous.year &&
      date.zoneSeconds === previous.zoneSeconds;
    // Zones change on a whole minute.
    const followsOn = isSameDay &&
      (this.#isSteadyDay || Math.floor(date.secondOfDay / 60) === Math.floor(previous.secondOfDay / 60));
    const seconds = followsOn ? this.#previousSeconds + sinceSeconds : this.#resolve(date);
    if (Number.isNaN(seconds)) return seconds;
    if (followsOn) previous.secondOfDay = date.secondOfDay;
    else {
      Object.assign(previous, date);
      this.#isSteadyDay = date.zoneSeconds !== undefined || (seconds === this.#anchorSeconds &&
        utcOffsetSeconds(seconds - DAY_SECONDS) === utcOffsetSeconds(seconds + DAY_SECONDS));
    }
    this.#previousSeconds = seconds;
    return seconds;
  }

  /**
   * `kerneltime` prints an uptime with the zone of its date, but not the date. This picks a boot time at which the
   * reader's zone had that offset: 1970 if it fits or nothing does, else the first January or July since that fits.
   */
  bootWithZone(uptimeSeconds: number, zoneSeconds: number): number {
    const fits = (boot: number): boolean => utcOffsetSeconds(boot + uptimeSeconds) === zoneSeconds;
    const known = this.#bootSeconds.get(zoneSeconds) ?? 0;
    if (Number.isNaN(known) || fits(known)) return known || 0;
    const halfYears = 2 * (yearOf(this.#latestSeconds) - 1969);
    const boot = Array.from({ length: halfYears }, (_, index) => Date.UTC(1970, 6 * index) / 1000).find(fits);
    this.#bootSeconds.set(zoneSeconds, boot ?? NaN);
    return boot ?? 0;
  }

  #resolve(date: WrittenDate): number {
    const seconds = date.year === undefined
      ? this.#near(date) ?? this.#latest(date)
      : this.#exact(date, date.year);
    const yearsAway = (seconds - this.#anchorSeconds) / YEAR_SECONDS;
    const wasMoved = date.year === undefined && Math.round(yearsAway) !== 0 &&
      Math.abs(yearsAway - Math.round(yearsAway)) * YEAR_SECONDS <= NEAR_SECONDS;
    if (!wasMoved && !Number.isNaN(seconds)) this.#anchorSeconds = seconds;
    return seconds;
  }

  /** With its year given, a time that the reader's clocks skipped can only be shifted by the hour. */
  #exact(date: WrittenDate, year: number): number {
    const seconds = this.#inYear(date, year);
    const plain = plainSeconds(date, year);
    return Number.isNaN(seconds) && !Number.isNaN(plain) ? localToUnixSeconds(plain) : seconds;
  }

  /** A jump back or into another year is not followed far: a device that boots with its clock unset makes those. */
  #near(date: WrittenDate): number | undefined {
    const year = yearOf(this.#anchorSeconds);
    for (const candidate of [year, year + 1, year - 1]) {
      const seconds = this.#inYear(date, candidate);
      const laterSeconds = seconds - this.#anchorSeconds;
      const maxLaterSeconds = candidate === year ? NEAR_SECONDS : MAX_AHEAD_SECONDS;
      if (laterSeconds >= -MAX_AHEAD_SECONDS && laterSeconds <= maxLaterSeconds) return seconds;
    }
    return undefined;
  }

  /** The last time that the date came round. */
  #latest(date: WrittenDate): number {
    const isWinter = date.month === 12 || date.month <= 2;
    if (isWinter && this.#leapDayFollows?.()) this.#latestSeconds = endOfLeapSummer(this.#latestSeconds);
    this.#leapDayFollows = undefined;
    const thisYear = yearOf(this.#latestSeconds);
    for (let year = thisYear; year >= thisYear - MAX_YEARS_BACK; year--) {
      const seconds = this.#inYear(date, year);
      if (seconds <= this.#latestSeconds) return seconds;
    }
    // A zone that skips the same hour every year.
    return this.#exact(date, thisYear - 1);
  }

  /** NaN if that year has no such day, or the reader's clocks skipped that time. */
  #inYear(date: WrittenDate, year: number): number {
    const plain = plainSeconds(date, year);
    if (Number.isNaN(plain)) return plain;
    if (date.zoneSeconds !== undefined) return plain - date.zoneSeconds;
    const [first = NaN, second = first] = [-DAY_SECONDS, DAY_SECONDS]
      .map((shift) => plain - utcOffsetSeconds(plain + shift))
      .filter((seconds) => seconds + utcOffsetSeconds(seconds) === plain);
    // When clocks go back, an hour comes twice.
    return first < this.#previousSeconds - DISORDER_SECONDS ? second : first;
  }
}
