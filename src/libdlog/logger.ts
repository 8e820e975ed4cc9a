import { sendCritical } from "../critical/mod.ts";
import { type CoreBufferName, isCoreBuffer } from "../model/buffer.ts";
import { Priority } from "../model/priority.ts";
import { Errno } from "../sys/errno.ts";
import { buildMessage, isLoggable, type Loggable, send, threadSender } from "./print.ts";

/** Logs one entry, and returns what `print` does. */
export type LogMethod = (message: Loggable, ...values: unknown[]) => number;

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
  /** The entries hold private data, and are dropped where `enable_secure_logs` is 0. Default: false. */
  secure?: boolean | undefined;
  /**
   * The entries also go to the critical files, past every filter. A call waits until its entry is on the disk, and
   * returns the bytes written there or a negative errno. Default: false.
   */
  critical?: boolean | undefined;
}

function sendToDiskToo(
  buffer: CoreBufferName,
  priority: Priority,
  tag: string,
  message: Loggable,
  values: readonly unknown[],
): number {
  try {
    const config = threadSender()?.config;
    const isValid = typeof tag === "string" && isCoreBuffer(buffer);
    if (!isValid || !config?.get("enable_critical")) return send(buffer, priority, tag, message, values);
    const text = buildMessage(message, values);
    return sendCritical(config, buffer, priority, tag, text, () => send(buffer, priority, tag, text, []));
  } catch {
    return -Errno.EIO;
  }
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
 * createLogger("battery", { critical: true }).fatal("shutting down");
 * ```
 */
export function createLogger(tag: string, { buffer = "apps", secure, critical }: LoggerOptions = {}): Logger {
  const deliver = critical ? sendToDiskToo : send;
  const isWithheld = (): boolean =>
    Boolean(secure) && threadSender()?.config.get("enable_secure_logs") === false;
  const isOnDisk = (): boolean => Boolean(critical) && threadSender()?.config.get("enable_critical") === true;
  const method = (priority: Priority): LogMethod => (message, ...values) =>
    isWithheld() ? 0 : deliver(buffer, priority, tag, message, values);
  return {
    verbose: method(Priority.VERBOSE),
    debug: method(Priority.DEBUG),
    info: method(Priority.INFO),
    warn: method(Priority.WARN),
    error: method(Priority.ERROR),
    fatal: method(Priority.FATAL),
    isLoggable: (priority) => !isWithheld() && (isOnDisk() || isLoggable(priority, tag, buffer)),
  };
}
