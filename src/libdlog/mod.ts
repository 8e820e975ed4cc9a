/**
 * Writes to the system log. It needs `--allow-ffi`; without it every call returns `-EPERM`.
 *
 * @module
 */
import "../sys/needs_deno.ts";

export type { EventValue } from "../protocol/android/binary_event.ts";
export type { CoreBufferName } from "../model/buffer.ts";
export { Priority } from "../model/priority.ts";
export { type ConsoleOptions, routeConsole } from "./console.ts";
export { connectDescriptor, type ConnectOptions, isConnected } from "./descriptor.ts";
export { writeEvent } from "./event.ts";
export { createLogger, type Logger, type LoggerOptions, type LogMethod } from "./logger.ts";
export { isLoggable, type Loggable, type Message, print, printTo, setMinimumPriority } from "./print.ts";
