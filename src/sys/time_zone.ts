import { bindLibc } from "./libc.ts";

const libc = bindLibc({
  tzset: { parameters: [], result: "void" },
  localtime_r: { parameters: ["buffer", "buffer"], result: "pointer" },
});

const time = new BigInt64Array(1);
const tm = new Int32Array(14);
const GMTOFF_WORD = 10;

/**
 * Seconds east of UTC at a Unix time. This asks libc, as the C tools do: `Date` does not understand
 * `TZ=:/etc/localtime` or POSIX rules such as `KST-9`.
 */
export function utcOffsetSeconds(unixSeconds: number): number {
  time[0] = BigInt(Math.floor(unixSeconds));
  return libc().localtime_r(time, tm) === null ? 0 : tm[GMTOFF_WORD]!;
}

/** The Unix time of a local date and time, given as if it were UTC. */
export function localToUnixSeconds(localSeconds: number): number {
  return localSeconds - utcOffsetSeconds(localSeconds - utcOffsetSeconds(localSeconds));
}

/** Lets a long-running process notice that the system's zone has changed. */
export function reloadTimeZone(): void {
  libc().tzset();
}
