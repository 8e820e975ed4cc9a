import { hasBytesAt } from "../model/bytes.ts";
import { Errno } from "../sys/errno.ts";
import { fileStatus, parentOf, readSmallFile } from "../sys/file_system.ts";
import { describeErrno } from "../sys/system_error.ts";
import { MAX_RULES_FILE_BYTES } from "./rule_files.ts";

const WRITABLE_BY_OTHERS = 0o002;
/** Room for a file to have been replaced by a longer one since its size was asked. */
const SLACK_BYTES = 4096;

/** A file's bytes, `undefined` if there is no such file, or why it cannot be used. */
export type FileContent = Uint8Array | undefined | string;

/** Why rules at this file or folder cannot be trusted, if so. */
export function exposureOf(path: string): string | undefined {
  const status = fileStatus(path);
  const isExposed = typeof status !== "number" && (status.permissions & WRITABLE_BY_OTHERS) !== 0;
  return isExposed
    ? `${path}: every user may write there, so programs ignore it; run chmod o-w on it`
    : undefined;
}

function readRulesFile(path: string): FileContent {
  const status = fileStatus(path);
  if (status === -Errno.ENOENT || status === -Errno.ENOTDIR) return undefined;
  if (typeof status === "number") return `${path}: ${describeErrno(status)}`;
  if (status.sizeBytes > MAX_RULES_FILE_BYTES) {
    return `${path}: it has more than ${MAX_RULES_FILE_BYTES} bytes`;
  }
  const exposure = exposureOf(parentOf(path)) ?? exposureOf(path);
  if (exposure !== undefined) return exposure;
  const bytes = readSmallFile(path, status.sizeBytes + SLACK_BYTES);
  return typeof bytes === "number" ? `${path}: ${describeErrno(bytes)}` : bytes;
}

/** A file of rules that is read again and again, and compared by content, which no rename or clock can fool. */
export class WatchedFile {
  content: FileContent;

  /** Reads the file, and returns whether it differs from last time. At first it counts as having been absent. */
  poll(path: string): boolean {
    const before = this.content;
    const now = readRulesFile(path);
    this.content = now;
    if (typeof before !== "object" || typeof now !== "object") return before !== now;
    return before.length !== now.length || !hasBytesAt(before, 0, now);
  }
}
