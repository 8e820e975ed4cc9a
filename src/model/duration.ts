const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|msecs?|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|weeks?)$/, 604_800_000],
];
const PART = /(\d+(?:\.\d+)?) ?([a-z]+) ?/gy;

/** Such as `10m`, `1h30m` or `2 days`, in lower case. NaN for anything else. */
export function parseDurationMs(text: string): number {
  let totalMs = 0;
  let length = 0;
  for (const [part, count, unit = ""] of text.matchAll(PART)) {
    totalMs += Number(count) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? NaN);
    length += part.length;
  }
  return length > 0 && length === text.length ? totalMs : NaN;
}
