// Before the older file is emptied, the newest lines of each user are carried over, unless that user already has
// much of the newer one. So a user who floods the files pushes out only their own entries.
import { Char } from "../model/char.ts";
import { readAt } from "../sys/positioned_io.ts";
import { Remark, remark, remarkIn } from "./text.ts";

/** What is carried takes at most this part of a file. An entry takes at most half. */
const FILE_FRACTION = 1 / 4;
const MAX_CARRIED_BYTES = 512 * 1024;
/** Longer than any line that this library writes. */
const READ_BYTES = 1024 * 1024;
/** A line's sender comes within this, even after the longest tag. */
const PREFIX_BYTES = 1200;
/** Lines that name more users than this count as nobody's. */
const MAX_OWNERS = 32;
const SENDER = /\(U *(\d+), P *\d+, T *\d+\): /g;
/** The owners of the lines whose sender is not certain. */
const INBOX = "inbox";
const NOBODY = "";

interface Line {
  owner: string;
  at: number;
  length: number;
}

/** A tag can imitate a sender, so a line that has two is nobody's. */
function senderOf(prefix: string): string {
  const [first, second] = prefix.matchAll(SENDER);
  return second === undefined ? first?.[1] ?? NOBODY : NOBODY;
}

/** A file's whole lines, but for its own remarks. */
function* linesOf(fd: number): Generator<Line> {
  const bytes = new Uint8Array(READ_BYTES);
  const decoder = new TextDecoder();
  const owners = new Set([NOBODY, INBOX]);
  let isInInbox = false;
  for (let offset = 0, count; (count = readAt(fd, bytes, offset)) > 0;) {
    const piece = bytes.subarray(0, count);
    let start = 0;
    for (let end; (end = piece.indexOf(Char.LF, start) + 1) > 0; start = end) {
      const prefix = decoder.decode(piece.subarray(start, Math.min(end - 1, start + PREFIX_BYTES)));
      const said = remarkIn(prefix);
      if (said !== undefined) {
        isInInbox = said === Remark.INBOX_START;
        continue;
      }
      const owner = isInInbox ? INBOX : senderOf(prefix);
      if (owners.size < MAX_OWNERS) owners.add(owner);
      yield { owner: owners.has(owner) ? owner : NOBODY, at: offset + start, length: end - start };
    }
    offset += start || count;
  }
}

function bytesByOwner(fd: number): Map<string, number> {
  const totals = new Map<string, number>();
  for (const { owner, length } of linesOf(fd)) totals.set(owner, (totals.get(owner) ?? 0) + length);
  return totals;
}

/** How many of each owner's oldest bytes must go, so that the rest fit. Those with least keep all of theirs. */
function excessOf(totals: [string, number][], roomBytes: number): Map<string, number> {
  const excess = new Map<string, number>();
  for (const [index, [owner, bytes]] of totals.sort((first, second) => first[1] - second[1]).entries()) {
    const keptBytes = Math.min(bytes, Math.floor(roomBytes / (totals.length - index)));
    roomBytes -= keptBytes;
    excess.set(owner, bytes - keptBytes);
  }
  return excess;
}

function textAt(fd: number, { at, length }: Line): Uint8Array {
  const text = new Uint8Array(length);
  return text.subarray(0, Math.max(0, readAt(fd, text, at)));
}

/** What the older file is to start with once it has been emptied, after its header. */
export function carriedOver(olderFd: number, newerFd: number, maxFileBytes: number): Uint8Array[] {
  const roomBytes = Math.min(maxFileBytes * FILE_FRACTION, MAX_CARRIED_BYTES);
  const recent = bytesByOwner(newerFd);
  const modest = [...bytesByOwner(olderFd)].filter(([owner]) => (recent.get(owner) ?? 0) <= roomBytes);
  const excess = excessOf(modest, roomBytes);
  const verified: Uint8Array[] = [];
  const unverified: Uint8Array[] = [];
  for (const line of modest.length === 0 ? [] : linesOf(olderFd)) {
    const excessBytes = excess.get(line.owner) ?? Infinity;
    if (excessBytes > 0) excess.set(line.owner, excessBytes - line.length);
    else (line.owner === INBOX ? unverified : verified).push(textAt(olderFd, line));
  }
  if (verified.length + unverified.length === 0) return [];
  const inbox = unverified.length === 0 ? [] : [remark(Remark.INBOX_START), ...unverified];
  return [remark(Remark.CARRIED_START), ...verified, ...inbox, remark(Remark.CARRIED_END)];
}
