import { entryOfFrame, sendCriticalFrame } from "../backends/pipe/critical_request.ts";
import type { Config } from "../config/config.ts";
import type { CoreBufferName } from "../model/buffer.ts";
import { assert } from "../model/invariant.ts";
import type { Text } from "../model/utf8.ts";
import { FrameEncoder } from "../protocol/native/frame.ts";
import { currentInstant } from "../sys/clock.ts";
import { syncFile } from "../sys/durable_file.ts";
import { Errno } from "../sys/errno.ts";
import { effectiveUid, threadId } from "../sys/process.ts";
import { appendToFiles } from "./files.ts";
import { appendToInbox, maxTextBytes } from "./inbox.ts";
import { textOf } from "./text.ts";
import { Update } from "./update.ts";

const LOCK_WAIT_MS = 1000;
/** Stashing is part of an ordinary call, which is meant to be quick. */
const STASH_LOCK_WAIT_MS = 10;

let encoder: FrameEncoder | undefined;
/** Keeps a critical entry from being stashed as well. */
let isSendingCritical = false;

function encode(
  config: Config,
  priority: number,
  tag: Text,
  message: Text,
): { frame: Uint8Array; text: Uint8Array } {
  encoder ??= new FrameEncoder();
  const frame = encoder.bytes.subarray(
    0,
    encoder.encode(priority, tag, message, threadId(), currentInstant()),
  );
  const entry = entryOfFrame(frame.slice(), { pid: Deno.pid, uid: effectiveUid() | 0 });
  assert(entry !== undefined, "a frame that was just encoded does not decode");
  return { frame, text: textOf(entry, maxTextBytes(config)) };
}

function change(write: (update: Update) => number, mustSync: boolean): number {
  const update = new Update();
  let result = write(update);
  // What came from the inbox was on the disk already, and must be so again before the inbox is emptied.
  if (mustSync || update.onSynced !== undefined) {
    for (const fd of update.unsynced) {
      result ||= syncFile(fd);
    }
  }
  update.end(result === 0);
  return result;
}

/**
 * Puts an entry on the disk: in the files if this process may write them, else through the daemon, else in the
 * inbox. Returns the bytes written, or a negative errno.
 */
function writeCritical(
  config: Config,
  buffer: CoreBufferName,
  priority: number,
  tag: Text,
  message: Text,
): number {
  const { frame, text } = encode(config, priority, tag, message);
  const direct = change((update) => appendToFiles(config, [text], LOCK_WAIT_MS, update), true);
  if (direct === 0 || sendCriticalFrame(config, buffer, frame) === 0) return text.length;
  const result = change((update) => appendToInbox(config, text, LOCK_WAIT_MS, update), true);
  return result === 0 ? text.length : result === -Errno.ENOENT ? direct : result;
}

/**
 * Writes an entry to the disk, then calls `log` to send it the usual way. Returns the result for the disk, which
 * is the copy that counts, or that of `log` if the critical files are turned off.
 */
export function sendCritical(
  config: Config,
  buffer: CoreBufferName,
  priority: number,
  tag: Text,
  message: Text,
  log: () => number,
): number {
  if (!config.get("enable_critical")) return log();
  const result = writeCritical(config, buffer, priority, tag, message);
  isSendingCritical = true;
  try {
    log();
  } finally {
    isSendingCritical = false;
  }
  return result;
}

/**
 * Keeps an entry that the backend did not take, if the config asks for that. It is not synced, and the daemon,
 * having just failed, is not asked.
 */
export function stash(config: Config, priority: number, tag: Text, message: Text): void {
  const isWanted = config.get("stash_failed_log_method") === "critical" && config.get("enable_critical");
  if (!isWanted || isSendingCritical) return;
  const { text } = encode(config, priority, tag, message);
  if (change((update) => appendToFiles(config, [text], STASH_LOCK_WAIT_MS, update), false) === 0) return;
  change((update) => appendToInbox(config, text, STASH_LOCK_WAIT_MS, update), false);
}

/** For the daemon: appends what waits in the inbox, then `texts`, and syncs. Returns 0 or a negative errno. */
export function storeTexts(config: Config, texts: Uint8Array[]): number {
  return change((update) => appendToFiles(config, texts, LOCK_WAIT_MS, update), true);
}
