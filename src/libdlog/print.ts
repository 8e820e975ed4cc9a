import { loadConfig } from "../config/config.ts";
import type { CoreBufferName } from "../model/buffer.ts";
import { messageOf } from "../model/errors.ts";
import { isPriority, Priority } from "../model/priority.ts";
import { Errno } from "../sys/errno.ts";
import { mayUseFfi } from "../sys/libc.ts";
import { show, sprintf } from "./printf.ts";
import { coreBufferId, Sender } from "./sender.ts";

/** Text, which is a printf format if values follow it, or a function that is called only if the entry is wanted. */
export type Message = string | (() => string);

/** What a logging call takes: a message, or an Error or any object, which is shown as the console shows it. */
export type Loggable = Message | object;

let minimumPriority: number = Priority.VERBOSE;
let sender: Sender | undefined;

/** This thread's sender, or nothing without the permission to use FFI. */
export function threadSender(): Sender | undefined {
  if (sender !== undefined || !mayUseFfi()) return sender;
  const created = new Sender(loadConfig());
  addEventListener("unload", () => created.finish());
  sender = created;
  return sender;
}

/** A message that cannot be built is logged as such, so that the call leaves a trace. */
export function buildMessage(message: Loggable, values: readonly unknown[]): string {
  try {
    const first: unknown = typeof message === "function" ? message() : message;
    // Only a string is a format: a percent sign in an error's text is not.
    if (typeof first === "string" && values.length > 0) return sprintf(first, values);
    return [first, ...values].map(show).join(" ");
  } catch (error) {
    return `[the message could not be built: ${messageOf(error)}]`;
  }
}

function isValid(buffer: CoreBufferName, priority: Priority, tag: string): boolean {
  return isPriority(priority) && typeof tag === "string" && coreBufferId(buffer) >= 0;
}

/** What every logging call comes down to. */
export function send(
  buffer: CoreBufferName,
  priority: Priority,
  tag: string,
  message: Loggable,
  values: readonly unknown[],
): number {
  if (!isValid(buffer, priority, tag)) return -Errno.EINVAL;
  if (priority < minimumPriority) return 0;
  try {
    const own = sender ?? threadSender();
    if (own === undefined) return -Errno.EPERM;
    if (!own.admits(buffer, priority, tag)) return 0;
    const isPlain = typeof message === "string" && values.length === 0;
    return own.deliver(buffer, priority, tag, isPlain ? message : buildMessage(message, values));
  } catch {
    return -Errno.EIO;
  }
}

/**
 * Logs to the apps buffer. Returns the bytes written, 0 if the entry was filtered out, or a negative errno.
 * It never throws, and waits no longer than `write_timeout_ms`.
 *
 * ```ts
 * import { print, Priority } from "@tizen/dlog/dlog";
 *
 * print(Priority.INFO, "net", "link %s is up at %d Mb/s", "eth0", 1000);
 * ```
 */
export function print(priority: Priority, tag: string, message: Loggable, ...values: unknown[]): number {
  return send("apps", priority, tag, message, values);
}

/** As {@link print}, to a chosen buffer. */
export function printTo(
  buffer: CoreBufferName,
  priority: Priority,
  tag: string,
  message: Loggable,
  ...values: unknown[]
): number {
  return send(buffer, priority, tag, message, values);
}

/** Drops this thread's entries below a priority. Returns 0, or `-EINVAL` for a number that is no priority. */
export function setMinimumPriority(priority: Priority): number {
  if (!isPriority(priority)) return -Errno.EINVAL;
  minimumPriority = priority;
  return 0;
}

/** Whether an entry would get past the filters. Asking does not count against a limit. */
export function isLoggable(priority: Priority, tag: string, buffer: CoreBufferName = "apps"): boolean {
  if (!isValid(buffer, priority, tag) || priority < minimumPriority) return false;
  return threadSender()?.isLoggable(buffer, priority, tag) ?? false;
}
