/**
 * Reads the system log. It needs `--allow-ffi`.
 *
 * @module
 */
export type { BufferName } from "../log/buffer.ts";
export { DlogError, type DlogErrorCode } from "../log/errors.ts";
export { Priority } from "../log/priority.ts";
export type { TimestampName } from "../log/timestamp.ts";
export { type BufferInfo, bufferInfo, clearBuffer } from "./buffer_control.ts";
export type { Entry } from "./entry.ts";
export { type LogReader, openLog, type ReadOptions } from "./log_reader.ts";
export type { Query, ReadMode } from "./query.ts";
