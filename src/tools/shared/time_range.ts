import { chooseBoot } from "../../backends/boots/list.ts";
import { loadConfig } from "../../config/config.ts";
import { type DaySpan, surveyDays } from "../../parse/survey.ts";
import { openBootCopies } from "../../query/boot_copies.ts";
import type { Query } from "../../query/query.ts";
import { parseTypedTime, type Period, type TypedTime } from "./time_argument.ts";

/** An option's name, and its value if it was given. */
type TimeOption = readonly [option: string, text: string | undefined];

/** Of the meanings that a time can have in a log, the one nearest to its entries, and of equals the last. */
function place(time: TypedTime, days: readonly DaySpan[], notBeforeMs = -Infinity): Period {
  const meanings = days.flatMap((day) =>
    (time.around?.(day.firstMs) ?? []).map((period) => ({
      period,
      gapMs: Math.max(0, day.firstMs - period.lastMs, period.firstMs - day.lastMs),
    }))
  );
  meanings.sort((first, second) => first.period.firstMs - second.period.firstMs);
  const next = notBeforeMs > -Infinity
    ? meanings.find(({ period }) => period.lastMs >= notBeforeMs)
    : undefined;
  const nearestMs = meanings.reduce((least, { gapMs }) => Math.min(least, gapMs), Infinity);
  return (next ?? meanings.findLast(({ gapMs }) => gapMs === nearestMs))?.period ?? time;
}

/** None for this boot, whose times mean what they do in the live log. */
function daysOf({ file, boot }: Pick<Query, "file" | "boot">): DaySpan[] {
  if (file === undefined && boot === undefined) return [];
  const config = loadConfig();
  const own = file === undefined && boot !== undefined ? chooseBoot(config, boot) : undefined;
  const { sources, others } = file === undefined
    ? openBootCopies(config, own?.isRunning === false ? own.paths : [], undefined)
    : openBootCopies(config, [file].flat(), boot);
  return surveyDays([...sources, ...others]);
}

/** The range that two options ask for. A missing date or year is today's, or that of the saved logs or earlier boot. */
export function parseTimeRange(
  log: Pick<Query, "file" | "boot">,
  from: TimeOption,
  to: TimeOption = ["", undefined],
): { since: Date | undefined; until: Date | undefined } {
  const [since, until] = [from, to].map(([option, text]) =>
    text === undefined ? undefined : parseTypedTime(option, text)
  );
  const days = (since?.around ?? until?.around) ? daysOf(log) : [];
  const sinceMs = since && place(since, days).firstMs;
  return {
    since: sinceMs === undefined ? undefined : new Date(sinceMs),
    until: until && new Date(place(until, days, sinceMs).lastMs),
  };
}
