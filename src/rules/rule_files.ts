// The two files in `dynamic_config_path`. Both are text, and a reader passes over keys that it does not know.
import { Config } from "../config/config.ts";
import { detectEncoding } from "../config/lines.ts";
import { findRuntimeDir, inRuntimeDir } from "../config/runtime_dir.ts";

/** dlogctl's, in the syntax of dlog.conf. */
export const RULES_FILE = "rules.conf";
/** What dlogctl last wrote, for when {@link RULES_FILE} is damaged. */
export const SPARE_RULES_FILE = "rules.conf.good";
/** The daemon's. */
export const QOS_FILE = "qos.conf";
export const MAX_RULES = 1000;
export const MAX_RULES_FILE_BYTES = 1024 * 1024;

export const HEADER = "# Dynamic rules of DLog, format 1.";
export const FOOTER = "# End of rules.";
const QOS_LINE = /^qos\|pid\|(\d{1,9})=(\d{1,10}) per ([1-9]\d{0,4}) s until (\d{1,10})$/gm;

/** A process's share of the QoS budget. */
export interface QosShare {
  pid: number;
  /** How many entries it may log in each period. */
  entries: number;
  periodS: number;
  /** When the daemon's present period ends, on the monotonic clock. */
  endS: number;
}

/** The folder of the dynamic rules, or nothing if they are turned off. */
export function rulesFolder(config: Config, runtimeDir?: string): string | undefined {
  const path = config.get("dynamic_config_path");
  return path === undefined || path.startsWith("/")
    ? path
    : inRuntimeDir(runtimeDir ?? findRuntimeDir(config), path);
}

function encodeLines(lines: readonly string[]): Uint8Array {
  return new TextEncoder().encode([HEADER, ...lines, FOOTER, ""].join("\n"));
}

/** `values` are by key, as they are to be written. */
export function encodeRules(values: ReadonlyMap<string, string>): Uint8Array {
  return encodeLines([...values].map(([key, value]) => `${key}=${value}`));
}

/** The rules in a file, or why it is damaged. A file is taken whole or not at all. */
export function decodeRules(bytes: Uint8Array, path: string): Config | string {
  const rules = new Config().apply(bytes, path);
  const fault = rules.errors[0] ?? rules.warnings.find((warning) => !warning.endsWith("' is ignored"));
  if (fault !== undefined) return fault;
  if (rules.limiterRules.size > MAX_RULES) return `${path}: it has more than ${MAX_RULES} rules`;
  const lines = new TextDecoder(detectEncoding(bytes)).decode(bytes).toLowerCase().split(/[\r\n]/);
  const has = (comment: string): boolean =>
    lines.some((line) => line.trim().startsWith(comment.toLowerCase()));
  // A file that a person wrote needs no closing line, provided that it says something.
  const needsFooter = has(HEADER) || rules.assigned.size === 0;
  return needsFooter && !has(FOOTER) ? `${path}: it is cut short: the line '${FOOTER}' is missing` : rules;
}

export function encodeShares(shares: readonly QosShare[]): Uint8Array {
  return encodeLines(
    shares.map(({ pid, entries, periodS, endS }) =>
      `qos|pid|${pid}=${entries} per ${periodS} s until ${endS}`
    ),
  );
}

/** The shares in a file, or why it is damaged. */
export function decodeShares(bytes: Uint8Array, path: string): QosShare[] | string {
  const text = new TextDecoder().decode(bytes);
  if (!text.includes(FOOTER)) return `${path}: it is cut short`;
  return [...text.matchAll(QOS_LINE)].map(([, pid, entries, periodS, endS]) => ({
    pid: Number(pid),
    entries: Number(entries),
    periodS: Number(periodS),
    endS: Number(endS),
  }));
}
