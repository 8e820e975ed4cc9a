import { BUFFERS } from "../../model/buffer.ts";
import { hasBytesAt } from "../../model/bytes.ts";
import { assert } from "../../model/invariant.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { lossCause, lostCount, NOT_A_NOTICE } from "../../model/notice.ts";
import { ABSENT, type RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";

/** Past this many tags or processes, the rest are counted together. */
export const MAX_ROWS = 10_000;
export const MAX_CAUSES = 1000;
/** The slot of entries that do not say which buffer they were in. It follows the buffers' own. */
export const NO_BUFFER = BUFFERS.length;
const MAX_CAUSE_CHARACTERS = 400;

/** The entries of one tag, process, priority or buffer. */
export class Row<Key> {
  /** `undefined` for the row that takes what has no row of its own. */
  readonly key: Key | undefined;
  entries = 0;
  /** The bytes of their tags and messages. */
  bytes = 0;
  readonly entriesBySlot: number[] = Array(NO_BUFFER + 1).fill(0);
  /** Entries that were logged while the live view was open. */
  fresh = 0;
  latestTag = "";
  latestName = "";

  constructor(key: Key | undefined) {
    this.key = key;
  }
}

/** Rows by key, up to {@link MAX_ROWS}. */
export class Rows<Key> extends Map<Key | undefined, Row<Key>> {
  of(key: Key | undefined): Row<Key> {
    const row = this.get(key);
    if (row !== undefined) return row;
    if (key !== undefined && this.size >= MAX_ROWS) return this.of(undefined);
    const added = new Row(key);
    this.set(key, added);
    return added;
  }
}

/** Notices with one cause. */
export interface Loss {
  cause: string;
  pid: number | undefined;
  entries: number;
  notices: number;
}

/** The time between a buffer's oldest and newest entry, on the clock of its first. */
class Span {
  #stamp: number = Stamp.NONE;
  #firstS = Infinity;
  #lastS = -Infinity;

  /** Nothing if the entries have no times. */
  get seconds(): number | undefined {
    return this.#lastS < this.#firstS ? undefined : this.#lastS - this.#firstS;
  }

  add(entry: RawEntry, wanted: number): void {
    this.#stamp ||= closestStamp(entry.stamps & Stamp.ALL, wanted);
    const stamp = this.#stamp;
    if ((entry.stamps & stamp) === 0) return;
    const timeS = secondsOf(entry, stamp);
    if (timeS < this.#firstS) this.#firstS = timeS;
    if (timeS > this.#lastS) this.#lastS = timeS;
  }
}

export function secondsOf(entry: RawEntry, stamp: number): number {
  return entry.seconds(stamp) + entry.nanoseconds(stamp) / NS_PER_SECOND;
}

/** Counts entries by tag, process, priority and buffer, and loss notices by cause. */
export class Counts {
  readonly tags: Rows<string> = new Rows();
  readonly processes: Rows<number> = new Rows();
  readonly priorities: Rows<number> = new Rows();
  /** By slot. */
  readonly buffers: Rows<number> = new Rows();
  readonly losses: Map<string, Loss> = new Map();
  readonly #spans = Array.from({ length: NO_BUFFER + 1 }, () => new Span());
  readonly #isSaved: boolean;
  #tagBytes: Uint8Array = new Uint8Array(0);
  #tag = "";

  /** A saved log may cover several boots, so its spans go by the wall clock where it has one. */
  constructor(isSaved: boolean) {
    this.#isSaved = isSaved;
  }

  spanS(slot: number): number | undefined {
    return this.#span(slot).seconds;
  }

  #span(slot: number): Span {
    const span = this.#spans[slot];
    assert(span !== undefined, `there is no buffer slot ${slot}`);
    return span;
  }

  add(entry: RawEntry, isFresh = false): void {
    const lost = lostCount(entry);
    if (lost !== NOT_A_NOTICE) return this.#addLoss(entry, lost);
    const slot = entry.buffer >= 0 && entry.buffer < NO_BUFFER ? entry.buffer : NO_BUFFER;
    if (
      entry.tagLength !== this.#tagBytes.length || !hasBytesAt(entry.bytes, entry.tagStart, this.#tagBytes)
    ) {
      this.#tagBytes = entry.tagBytes().slice();
      this.#tag = entry.tag();
    }
    this.#count(this.tags.of(this.#tag), entry, slot, isFresh);
    this.#count(this.processes.of(entry.pid), entry, slot, isFresh);
    this.#count(this.priorities.of(entry.priority), entry, slot, isFresh);
    this.#count(this.buffers.of(slot), entry, slot, isFresh);
    // A writer can claim any time of sending, but the kernel's backlog is all received at once.
    const live = BUFFERS[slot] === "kmsg" ? Stamp.SENT_MONO : Stamp.RECV_MONO;
    this.#span(slot).add(entry, this.#isSaved ? Stamp.SENT_REAL : live);
  }

  #count(row: Row<unknown>, entry: RawEntry, slot: number, isFresh: boolean): void {
    row.entries++;
    row.bytes += entry.tagLength + entry.messageLength;
    row.entriesBySlot[slot]!++;
    row.latestTag = this.#tag;
    row.latestName = entry.process || row.latestName;
    if (isFresh) row.fresh++;
  }

  #addLoss(notice: RawEntry, count: number): void {
    const cause = lossCause(notice).slice(0, MAX_CAUSE_CHARACTERS);
    const pid = notice.pid === ABSENT ? undefined : notice.pid;
    // The two notices of one limit are one cause, and so are notices that differ only in a number of their own.
    const key = `${pid} ${cause.replace(" has reached ", " was over ").replace(/ \d+ /g, " ")}`;
    const isKnown = this.losses.has(key) || this.losses.size < MAX_CAUSES;
    const loss = this.losses.get(isKnown ? key : "") ??
      { cause: isKnown ? cause : "other causes", pid: isKnown ? pid : undefined, entries: 0, notices: 0 };
    if (isKnown && count !== UNKNOWN_COUNT) loss.cause = cause;
    loss.entries += count;
    loss.notices++;
    this.losses.set(isKnown ? key : "", loss);
  }
}
