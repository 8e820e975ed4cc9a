import { usageError } from "../../model/errors.ts";
import { localToUnixSeconds, utcOffsetSeconds } from "../../sys/time_zone.ts";

const DAY_MS = 86_400_000;
const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: DAY_MS };
const AGO = /^(?:\d+(?:\.\d+)?(?:ms|[smhd]))+$/;
const EPOCH = /^@?(\d{1,12}(?:\.\d+)?)$/;
const DATE_AND_TIME =
  /^(?:(?:(\d{4})-)?(\d\d-\d\d))?(?:(?:^|[ t])(\d\d?:\d\d)(:\d\d)?(\.\d+)?)? ?(z|[+-]\d\d:?\d\d)?$/;

function zoneSeconds(zone: string): number {
  const digits = zone.replace(/\D/g, "").padStart(4, "0");
  return (zone.startsWith("-") ? -60 : 60) * (Number(digits.slice(0, 2)) * 60 + Number(digits.slice(2)));
}

function parseDateAndTime(text: string, nowMs: number): number {
  const [match, year, day, time, seconds = ":00", fraction = "0", zone] = DATE_AND_TIME.exec(text) ?? [];
  if (match === undefined || (day === undefined && time === undefined)) return NaN;
  const today = new Date(nowMs + utcOffsetSeconds(nowMs / 1000) * 1000).toISOString();
  const inYear = (year: number | string): number => {
    const iso = `${year}-${day ?? today.slice(5, 10)}T${(time ?? "00:00").padStart(5, "0")}${seconds}`;
    const local = new Date(`${iso}Z`);
    // Date would turn 02-30 into a day in March.
    if (!local.toJSON()?.startsWith(iso)) return NaN;
    const localSeconds = local.getTime() / 1000;
    const unixSeconds = zone === undefined
      ? localToUnixSeconds(localSeconds)
      : localSeconds - zoneSeconds(zone);
    return unixSeconds * 1000 + Math.round(Number(fraction) * 1000);
  };
  if (year !== undefined) return inYear(year);
  // A date with no year, as the layouts print it, is the last such date up to tomorrow.
  const candidates = [0, 1, 2, 3, 4].map((back) => inYear(Number(today.slice(0, 4)) - back));
  return candidates.find((timeMs) => timeMs <= nowMs + DAY_MS) ?? NaN;
}

/** Parses an age (`10m`, `1h30m`), epoch seconds, or `[YYYY-]MM-DD HH:MM[:SS[.fraction]][zone]` with either half left out. */
export function parseTimeArgument(option: string, text: string, nowMs: number = Date.now()): Date {
  const clean = text.trim().toLowerCase();
  const ageMs = [...clean.matchAll(/([\d.]+)([a-z]+)/g)].reduce(
    (sum, [, count, unit = ""]) => sum + Number(count) * (UNIT_MS[unit] ?? NaN),
    0,
  );
  const epoch = EPOCH.exec(clean)?.[1];
  const time = new Date(
    AGO.test(clean)
      ? nowMs - ageMs
      : epoch
      ? Math.round(Number(epoch) * 1000)
      : parseDateAndTime(clean, nowMs),
  );
  if (!Number.isNaN(time.getTime())) return time;
  throw usageError(
    `${option} takes an age such as 10m, a time such as '2030-01-31 23:59:00', or epoch seconds, not '${text}'`,
  );
}
