import { hasBytesAt } from "../../log/bytes.ts";
import { Errno } from "../../sys/errno.ts";
import { fileStatus, parentOf, readSmallFile } from "../../sys/file_system.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { MAX_RULES_FILE_BYTES } from "./rule_files.ts";

const WRITABLE_BY_OTHERS = 0o002;
/** Room for a file to have been replaced by a longer one since its size was asked. */
const SLACK_BYTES = 4096;

/** A file's bytes, `undefined` if there is no such file, or why it cannot be used. */
export type FileContent = Uint8Array | undefined | string;

function readRulesFile(path: string): FileContent {
  const status = fileStatus(path);
  if (status === -Errno.ENOENT || status === -Errno.ENOTDIR) return undefined;
  if (typeof status === "number") return `${path}: ${describeErrno(status)}`;
  if (status.sizeBytes > MAX_RULES_FILE_BYTES) {
    return `${path}: it has more than ${MAX_RULES_FILE_BYTES} bytes`;
  }
  const folder = fileStatus(parentOf(path));
  if ((status.permissions | (typeof folder === "number" ? 0 : folder.permissions)) & WRITABLE_BY_OTHERS) {
    return `${path}: every user may change it; run chmod o-w on it and on its folder`;
  }
  const bytes = readSmallFile(path, status.sizeBytes + SLACK_BYTES);
  return typeof bytes === "number" ? `${path}: ${describeErrno(bytes)}` : bytes;
}

/** A file of rules that is read again and again, and compared by content, which no rename or clock can fool. */
export class WatchedFile {
  content: FileContent;

  /** Reads the file, and returns whether it differs from last time. At first it counts as having been absent. */
  poll(path: string): boolean {
    const before = this.content;
    const now = this.content = readRulesFile(path);
    if (typeof before !== "object" || typeof now !== "object") return before !== now;
    return before.length !== now.length || !hasBytesAt(before, 0, now);
  }
}
