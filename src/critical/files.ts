// Entries go to the newer of two files. When that is full, the older is emptied and becomes the newer.
import type { Config } from "../config/config.ts";
import { Char } from "../model/char.ts";
import { truncateFile } from "../sys/durable_file.ts";
import { close, Open, open } from "../sys/fd.ts";
import { writeAll } from "../sys/poll.ts";
import { readAt } from "../sys/positioned_io.ts";
import { carriedOver } from "./carry_over.ts";
import { collectInbox } from "./inbox.ts";
import { generationOf, headerOf, joined, MAX_HEADER_BYTES } from "./text.ts";
import { lockWithin, sizeOf, type Update } from "./update.ts";

const MODE = 0o640;

interface File {
  fd: number;
  generation: number;
  sizeBytes: number;
}

function examine(fd: number): File {
  const start = new Uint8Array(MAX_HEADER_BYTES);
  readAt(fd, start, 0);
  return { fd, generation: generationOf(start), sizeBytes: sizeOf(fd) };
}

function isTorn({ fd, sizeBytes }: File): boolean {
  const last = new Uint8Array(1);
  return readAt(fd, last, sizeBytes - 1) === 1 && last[0] !== Char.LF;
}

function append(fds: number[], text: Uint8Array, maxBytes: number, update: Update): number {
  // Of two files with no header, the smaller is the one to give up.
  const [older, newer] = fds.map(examine)
    .sort((a, b) => a.generation - b.generation || a.sizeBytes - b.sizeBytes) as [File, File];
  const hasRoom = newer.generation > 0 && newer.sizeBytes + 1 + text.length <= maxBytes;
  const { fd } = hasRoom ? newer : older;
  update.unsynced.add(fd);
  if (!hasRoom) {
    const start = joined([headerOf(newer.generation + 1), ...carriedOver(older.fd, newer.fd, maxBytes)]);
    return truncateFile(fd, 0) || writeAll(fd, start) || writeAll(fd, text);
  }
  return (isTorn(newer) ? writeAll(fd, Uint8Array.of(Char.LF)) : 0) || writeAll(fd, text);
}

/** Appends what waits in the inbox, then `texts`. Returns 0 or a negative errno. */
export function appendToFiles(
  config: Config,
  texts: Uint8Array[],
  lockWaitMs: number,
  update: Update,
): number {
  const paths = ["a", "b"].map((suffix) => `${config.get("critical_path")}.${suffix}`);
  const fds = paths.map((path) => update.open(path, Open.READ_WRITE, MODE));
  // The lock has a descriptor of its own, so that nobody waits while this process syncs.
  const lock = fds.find((fd) => fd < 0) ?? open(paths[0]!, Open.READ | Open.NO_FOLLOW | Open.NONBLOCK);
  let result = lock < 0 ? lock : lockWithin(lock, lockWaitMs);
  for (const text of result < 0 ? [] : [...collectInbox(config, update), ...texts]) {
    result ||= append(fds, text, config.get("critical_size"), update);
  }
  close(lock);
  return result;
}
