/**
 * Reads the system log. It needs `--allow-ffi`.
 *
 * @module
 */
import "../sys/needs_deno.ts";

export type { BootInfo } from "../backends/boots/list.ts";
export type { BufferName } from "../model/buffer.ts";
export { DlogError, type DlogErrorCode } from "../model/errors.ts";
export { Priority } from "../model/priority.ts";
export type { TimestampName } from "../model/timestamp.ts";
export { listBoots } from "./boots.ts";
export { type BufferInfo, bufferInfo, clearBuffer } from "./buffer_control.ts";
export type { Entry } from "./entry.ts";
export { type LogReader, openLog, type ReadOptions } from "./log_reader.ts";
export type { Query, ReadMode } from "../query/query.ts";
