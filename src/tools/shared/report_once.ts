import { monotonicMs } from "../../sys/clock.ts";
import { warn } from "./tool.ts";

const PERIOD_MS = 3_600_000;
const MAX_MESSAGES = 64;

/**
 * Warnings for a service, whose stderr may lead into the log that it reads. Each is given once an hour, whatever
 * numbers it has, and only so many are given at all, so that neither a peer nor a loop can fill the log.
 */
export function reportOnce(toolName: string): (message: string) => void {
  const said = new Set<string>();
  let forgetAtMs = 0;
  return (message) => {
    if (monotonicMs() >= forgetAtMs) {
      said.clear();
      forgetAtMs = monotonicMs() + PERIOD_MS;
    }
    const kind = message.replace(/(?<!status )\b\d+\b/g, "0");
    if (said.has(kind) || said.size >= MAX_MESSAGES) return;
    said.add(kind);
    warn(toolName, said.size < MAX_MESSAGES ? message : `${message} (no more is said for up to an hour)`);
  };
}
