import { parseDurationMs } from "../../model/duration.ts";
import { usageError } from "../../model/errors.ts";
import { MONTHS } from "../../parse/dates.ts";
import { localToUnixSeconds, utcOffsetSeconds } from "../../sys/time_zone.ts";

const DAY_MS = 86_400_000;
const EPOCH = /^@?(\d{1,12})(?:\.(\d+))?$/;
const DATE =
  /(?:(?<year>\d{4})-)?(?<month>\d\d)-(?<day>\d\d)|(?<name>[a-z]{3}) (?<nth>\d\d?)|(?<word>today|yesterday)/;
const CLOCK = /(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d+))?)?/;
const DATE_AND_TIME = new RegExp(
  `^(?:${DATE.source})?(?:(?:^|[ t_])${CLOCK.source})?(?: ?(?<zone>z|utc|[+-]\\d\\d:?\\d\\d))?$`,
);

/** The milliseconds that a typed time covers: `12:30` is a whole minute. */
export interface Period {
  firstMs: number;
  lastMs: number;
}

/** What a typed time means. */
export interface TypedTime extends Period {
  /** If it lacks its date or its year: what it could mean in a log that has an entry at `entryMs`. */
  around?: (entryMs: number) => Period[];
}

type Fields = Partial<Record<string, string>>;

function zoneSeconds(zone: string): number {
  const digits = zone.replace(/\D/g, "").padStart(4, "0");
  return (zone.startsWith("-") ? -60 : 60) * (Number(digits.slice(0, 2)) * 60 + Number(digits.slice(2)));
}

/** `YYYY-MM-DD` in the given zone, or the local one. */
function dayOf(timeMs: number, zone: string | undefined): string {
  const offsetSeconds = zone === undefined ? utcOffsetSeconds(timeMs / 1000) : zoneSeconds(zone);
  return new Date(timeMs + offsetSeconds * 1000).toISOString().slice(0, 10);
}

function partOfSecond(secondMs: number, fraction = ""): Period {
  const firstMs = secondMs + Number(fraction.padEnd(3, "0").slice(0, 3));
  return { firstMs, lastMs: firstMs + 10 ** Math.max(0, 3 - fraction.length) - 1 };
}

/** Empty if there is no such day or time. */
function onDay(day: string, { hour, minute = "00", second, fraction, zone }: Fields): Period[] {
  const iso = `${day}T${(hour ?? "0").padStart(2, "0")}:${minute}:${second ?? "00"}`;
  const written = new Date(`${iso}Z`);
  // Date would turn 02-30 into a day in March.
  if (!written.toJSON()?.startsWith(iso)) return [];
  const unixMs = (seconds: number): number =>
    1000 * (zone === undefined ? localToUnixSeconds(seconds) : seconds - zoneSeconds(zone));
  const startSeconds = written.getTime() / 1000;
  const firstMs = unixMs(startSeconds);
  if (second !== undefined) return [partOfSecond(firstMs, fraction)];
  return [{
    firstMs,
    lastMs: (hour === undefined ? unixMs(startSeconds + DAY_MS / 1000) : firstMs + 60_000) - 1,
  }];
}

function parseDateAndTime(text: string, nowMs: number): TypedTime | undefined {
  const fields: Fields = DATE_AND_TIME.exec(text)?.groups ?? {};
  const { year, name, word, zone } = fields;
  if (word !== undefined) {
    const todayMs = Date.parse(dayOf(nowMs, zone));
    return onDay(dayOf(word === "today" ? todayMs : todayMs - DAY_MS, "z"), fields)[0];
  }
  const month = name === undefined ? fields.month : `${MONTHS.indexOf(name) + 1}`.padStart(2, "0");
  const date = `${month}-${fields.day ?? fields.nth?.padStart(2, "0")}`;
  if (year !== undefined) return onDay(`${year}-${date}`, fields)[0];
  if (month === undefined && fields.hour === undefined) return undefined;
  const around = (entryMs: number, yearsBack = [-1, 0, 1]): Period[] => {
    const day = dayOf(entryMs, zone);
    if (month === undefined) return onDay(day, fields);
    return yearsBack.flatMap((back) => onDay(`${parseInt(day) - back}-${date}`, fields));
  };
  // In the live log, a date with no year is the last such date up to tomorrow.
  const live = around(nowMs, [0, 1, 2, 3, 4]).find(({ firstMs }) => firstMs <= nowMs + DAY_MS);
  return live && { ...live, around };
}

function parse(text: string, nowMs: number): TypedTime | undefined {
  const ageMs = text === "now" ? 0 : parseDurationMs(text.replace(/^-| ago$/, ""));
  if (!Number.isNaN(ageMs)) return { firstMs: nowMs - ageMs, lastMs: nowMs - ageMs };
  const [, seconds, fraction] = EPOCH.exec(text) ?? [];
  return seconds === undefined
    ? parseDateAndTime(text, nowMs)
    : partOfSecond(Number(seconds) * 1000, fraction);
}

/** Parses an age (`10m`, `1 hour ago`), epoch seconds, or a date and a time with either left out. */
export function parseTypedTime(option: string, text: string, nowMs: number = Date.now()): TypedTime {
  const time = parse(text.trim().toLowerCase().replace(/\s+/g, " "), nowMs);
  if (time !== undefined && !Number.isNaN(new Date(time.firstMs).getTime())) return time;
  throw usageError(
    `${option} takes an age such as 10m, today, a time such as '2030-01-31 23:59:00', or epoch seconds, not '${text}'`,
  );
}
