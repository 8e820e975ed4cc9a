// Small texts that the daemon leaves in its runtime folder for the next one.
import { Char } from "../../model/char.ts";
import { truncateFile } from "../../sys/durable_file.ts";
import { close, Open, open, write } from "../../sys/fd.ts";
import { fileStatus, readSmallFile } from "../../sys/file_system.ts";
import { replaceFile } from "../../sys/replace_file.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { warn } from "./diagnostics.ts";

const MAX_STATE_BYTES = 16 * 1024;

/** The text of each file that this daemon has read or written. The config bounds their number. */
const known = new Map<string, string>();

/** The text, or nothing if the file is missing or cannot be read. */
export function readStateFile(path: string): string | undefined {
  const bytes = readSmallFile(path, MAX_STATE_BYTES);
  if (typeof bytes === "number") return undefined;
  const text = new TextDecoder().decode(bytes);
  known.set(path, text);
  return text;
}

/** A full file system refuses a new file, but the old one's block has room. One small write is whole after a kill. */
function overwrite(path: string, bytes: Uint8Array): boolean {
  const fd = open(path, Open.WRITE | Open.NO_FOLLOW);
  const status = fd < 0 ? fd : fileStatus(fd);
  const oldBytes = typeof status === "number" ? 0 : Math.min(status.sizeBytes, MAX_STATE_BYTES);
  const padded = new Uint8Array(Math.max(bytes.length, oldBytes)).fill(Char.SPACE);
  padded.set(bytes);
  const isWritten = fd >= 0 && write(fd, padded) === padded.length && truncateFile(fd, bytes.length) === 0;
  close(fd);
  return isWritten;
}

/** A failure is only warned of, since the daemon can go on without the file, and not if `saveOtherwise` succeeds. */
export function writeStateFile(path: string, text: string, saveOtherwise?: () => boolean): void {
  known.set(path, text);
  const bytes = new TextEncoder().encode(text);
  const result = replaceFile(path, bytes);
  if (result === 0 || overwrite(path, bytes) || saveOtherwise?.()) return;
  warn(`cannot save ${path}, so a restart may repeat entries: ${describeErrno(result)}`);
}

/** Writes the files again that have been deleted. */
export function restoreStateFiles(): void {
  for (const [path, text] of known) if (typeof fileStatus(path) === "number") writeStateFile(path, text);
}
