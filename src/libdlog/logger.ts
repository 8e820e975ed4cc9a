import type { CoreBufferName } from "../log/buffer.ts";
import { Priority } from "../log/priority.ts";
import { isLoggable, type Message, send } from "./print.ts";

/** Logs one entry, and returns what `print` does. */
export type LogMethod = (message: Message, ...values: unknown[]) => number;

/** Logs under one tag, with a method for each priority. The methods can be passed around on their own. */
export interface Logger
  extends Readonly<Record<"verbose" | "debug" | "info" | "warn" | "error" | "fatal", LogMethod>> {
  /** Whether an entry of this priority would get past the filters. */
  isLoggable(priority: Priority): boolean;
}

/** Options of {@link createLogger}. */
export interface LoggerOptions {
  /** Default: `"apps"`. */
  buffer?: CoreBufferName | undefined;
}

/**
 * Makes a logger for a tag. Nothing is opened until its first entry.
 *
 * ```ts
 * import { createLogger } from "@tizen/dlog/dlog";
 *
 * const log = createLogger("battery", { buffer: "system" });
 * log.warn("%d%% left", 9);
 * log.debug(() => JSON.stringify({ built: "only if wanted" }));
 * ```
 */
export function createLogger(tag: string, { buffer = "apps" }: LoggerOptions = {}): Logger {
  const method = (priority: Priority): LogMethod => (message, ...values) =>
    send(buffer, priority, tag, message, values);
  return {
    verbose: method(Priority.VERBOSE),
    debug: method(Priority.DEBUG),
    info: method(Priority.INFO),
    warn: method(Priority.WARN),
    error: method(Priority.ERROR),
    fatal: method(Priority.FATAL),
    isLoggable: (priority) => isLoggable(priority, tag, buffer),
  };
}
