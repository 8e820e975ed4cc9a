// Where a program that can neither write the two files nor reach the daemon leaves its entries. Anyone can write
// to it and only its owner can read it. The next writer of the files moves its lines there.
import type { Config } from "../config/config.ts";
import { Char } from "../model/char.ts";
import { printable } from "../model/errors.ts";
import { lossMessage, UNKNOWN_COUNT } from "../model/loss.ts";
import { NOTICE_PRIORITY } from "../model/notice.ts";
import { characterBoundary } from "../model/utf8.ts";
import { truncateFile } from "../sys/durable_file.ts";
import { Errno } from "../sys/errno.ts";
import { Open } from "../sys/fd.ts";
import { writeAll } from "../sys/poll.ts";
import { readAt } from "../sys/positioned_io.ts";
import { joined, Remark, remark, withoutRemarks } from "./text.ts";
import { lockWithin, sizeOf, type Update } from "./update.ts";

export const MODE = 0o622;
export const MAX_BYTES = 512 * 1024;

export function inboxPath(config: Config): string {
  return `${config.get("critical_path")}.inbox`;
}

/** The most text in one entry, and in the inbox. Either then fits a new file with room to spare. */
export function maxTextBytes(config: Config): number {
  return Math.min(Math.floor(config.get("critical_size") / 2), MAX_BYTES);
}

/** Returns 0 or a negative errno: ENOSPC while the inbox is full. */
export function appendToInbox(config: Config, text: Uint8Array, lockWaitMs: number, update: Update): number {
  const fd = update.open(inboxPath(config), Open.WRITE);
  if (fd < 0) return fd;
  // Anyone can hold this lock for ever, so the entry is written in the end without it.
  lockWithin(fd, lockWaitMs);
  if (sizeOf(fd) + text.length > maxTextBytes(config)) return -Errno.ENOSPC;
  update.unsynced.add(fd);
  return writeAll(fd, text);
}

/** Makes the inbox if it is missing. Returns its descriptor, or a negative errno. */
function openInbox(config: Config, update: Update): number {
  return update.open(inboxPath(config), Open.READ_WRITE, MODE);
}

/** What waits in the inbox, made safe for a terminal. It is emptied once the update is on the disk. */
export function collectInbox(config: Config, update: Update): Uint8Array[] {
  const fd = openInbox(config, update);
  if (fd < 0 || sizeOf(fd) === 0 || lockWithin(fd, 0) < 0) return [];
  const sizeBytes = sizeOf(fd);
  const bytes = new Uint8Array(Math.min(sizeBytes, maxTextBytes(config)));
  if (sizeBytes === 0 || readAt(fd, bytes, 0) !== bytes.length) return [];
  const safe = new TextEncoder().encode(
    withoutRemarks(new TextDecoder().decode(bytes).replace(/[^\t\n]+/g, printable)),
  );
  const kept = safe.subarray(
    0,
    safe.length > bytes.length ? characterBoundary(safe, maxTextBytes(config)) : undefined,
  );
  const text = new Uint8Array(kept.length + (kept.at(-1) === Char.LF ? 0 : 1)).fill(Char.LF);
  text.set(kept);
  // A line that came without the lock keeps the inbox as it is: better twice than never.
  update.onSynced = () => void (sizeOf(fd) === sizeBytes && truncateFile(fd, 0));
  const isCut = sizeBytes > bytes.length || kept.length < safe.length;
  // As one text, so that a change of file cannot come between the lines and the warning.
  return [joined([
    remark(Remark.INBOX_START),
    text,
    isCut
      ? remark(lossMessage({ cause: "inbox-full", count: UNKNOWN_COUNT }), NOTICE_PRIORITY)
      : remark(Remark.INBOX_END),
  ])];
}
