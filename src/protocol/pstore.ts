// The kernel's log as pstore keeps it. A dump starts with a line such as `Panic#1 Part1`, and its lines are
// `<LEVEL>[SECONDS.MICROSECONDS][CALLER] MESSAGE`. The console's lines have no level, and times can be turned off.
import type { Priority } from "../model/priority.ts";
import { priorityOfLevel } from "./syslog_level.ts";

const HEADING = /^(\w+)#\d+ Part\d+$/;
const LINE = /^(?:<(\d{1,4})>)?(?:\[ *(\d{1,9})\.(\d{6})\](?:\[ *(?:T(\d{1,9})|C\d+)\])? ?)?(.*)$/s;
const DEFAULT_LEVEL = 6;
/** Several times the kernel's limit. */
const MAX_LINE_CHARACTERS = 4096;

export interface KernelLine {
  /** A line without a time has that of the line before, or 0. */
  microseconds: number;
  priority: Priority;
  tid: number | undefined;
  message: string;
}

export interface KernelDump {
  isPanic: boolean;
  lines: KernelLine[];
}

export function parseKernelDump(text: string): KernelDump {
  const [first = "", ...rest] = text.split(/\r?\n/);
  const reason = HEADING.exec(first)?.[1];
  const lines: KernelLine[] = [];
  let microseconds = 0;
  for (const line of reason === undefined ? [first, ...rest] : rest) {
    const [, level, seconds, fraction, tid, message = ""] = LINE.exec(line.slice(0, MAX_LINE_CHARACTERS)) ??
      [];
    if (seconds !== undefined) microseconds = Number(seconds) * 1e6 + Number(fraction);
    // A record that was too long is cut at its start, in the middle of a line.
    const isFragment = lines.length === 0 && level === undefined && seconds === undefined;
    if (message === "" || isFragment) continue;
    const priority = priorityOfLevel(Number(level ?? DEFAULT_LEVEL));
    lines.push({ microseconds, priority, tid: tid === undefined ? undefined : Number(tid), message });
  }
  return { isPanic: reason === "Panic", lines };
}
