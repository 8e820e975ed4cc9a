import { Priority } from "../../model/priority.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { type Block, BLOCK_ENTRIES, Flag } from "./block.ts";
import { type Facet, FACETS, type Filter, perFacet, PRIORITY_LETTERS } from "./messages.ts";
import { MAX_NAMES } from "./names.ts";
import { PageQuery } from "./query.ts";
import { SlicedEntry } from "./sliced_entry.ts";
import type { EntryStore } from "./store.ts";

/** Which conditions an entry fails. One that fails a single facet still counts in that facet's list. */
const Miss = { NONE: 0, PRIORITY: 1, BUFFER: 2, PROGRAM: 4, TAG: 8, OTHER: 16 } as const;

/** A block, with what the search found for its first `length` entries. */
export interface SearchedBlock {
  readonly block: Block;
  /** 0 for a match. */
  readonly misses: Uint8Array;
  length: number;
}

/** The place in {@link PRIORITY_LETTERS}. A number that is no priority counts as the nearest one. */
export function priorityIndex(priority: number): number {
  return Math.min(Math.max(priority, Priority.VERBOSE), Priority.FATAL) - Priority.VERBOSE;
}

/** One filter, applied to a store a slice at a time, and kept up to date as entries come and go. */
export class Search {
  readonly store: EntryStore;
  readonly filter: Filter;
  readonly query: PageQuery;
  readonly searched: SearchedBlock[] = [];
  /** The first id that has not been searched. */
  endId: number;
  matches = 0;
  losses = 0;
  readonly priorityCounts: Int32Array = new Int32Array(PRIORITY_LETTERS.length);
  readonly counts: Record<Facet, Int32Array> = perFacet(() => new Int32Array(MAX_NAMES));
  /** By a name's id: 1 if it is hidden. */
  readonly #hides = perFacet(() => new Uint8Array(MAX_NAMES));
  readonly #knownNames = perFacet(() => 0);
  readonly #hidesPriority: Uint8Array;

  /** The first id of each row, in order, from `#firstRow` to `#endRow`. */
  #rows = new Float64Array(BLOCK_ENTRIES);
  #firstRow = 0;
  #endRow = 0;
  #showsPrevious = false;

  constructor(store: EntryStore, filter: Filter) {
    this.store = store;
    this.filter = filter;
    this.query = new PageQuery(filter.query);
    this.endId = store.firstId;
    this.#hidesPriority = Uint8Array.from(PRIORITY_LETTERS, (letter) => +!filter.priorities.includes(letter));
  }

  get rowCount(): number {
    return this.#endRow - this.#firstRow;
  }

  rowId(index: number): number {
    return this.#rows[this.#firstRow + index]!;
  }

  /** The index of the last row that starts at or before `id`, or -1. */
  rowAt(id: number): number {
    let low = 0;
    for (let high = this.rowCount; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.rowId(middle) <= id) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  /** For an id that has been searched, and was still held at the last {@link advance}. */
  isMatch(id: number): boolean {
    const first = this.searched[0]!.block.firstId;
    return this.searched[Math.floor((id - first) / BLOCK_ENTRIES)]!.misses[id % BLOCK_ENTRIES] === Miss.NONE;
  }

  shows(id: number): boolean {
    return id < this.endId && (this.filter.context || this.isMatch(id));
  }

  /** Searches on towards `endId` for about `sliceMs`. Returns whether it got there. */
  advance(endId: number, sliceMs: number): boolean {
    this.#forgetDropped();
    this.#learnNames();
    const deadlineMs = monotonicMs() + sliceMs;
    while (this.endId < endId && monotonicMs() < deadlineMs) {
      const block = this.store.blockOf(this.endId);
      if (this.searched.at(-1)?.block !== block) {
        this.searched.push({ block, misses: new Uint8Array(BLOCK_ENTRIES), length: 0 });
      }
      const part = this.searched.at(-1)!;
      const end = Math.min(block.length, endId - block.firstId);
      this.query.guard(() => this.#test(part, end));
      this.#addRows(part, end);
      this.#tally(part, part.length, end, 1);
      part.length = end;
      this.endId = block.firstId + end;
    }
    return this.endId >= endId;
  }

  #test({ block, misses, length }: SearchedBlock, end: number): void {
    const { buffer, program, tag } = this.#hides;
    const sinceMs = this.filter.sinceMs ?? -Infinity;
    const untilMs = this.filter.untilMs ?? Infinity;
    const { test } = this.query;
    const tagNames = this.store.names.tag;
    const entry = new SlicedEntry();
    for (let index = length; index < end; index++) {
      const timeMs = block.timesMs[index]!;
      let miss: number = timeMs < sinceMs || timeMs > untilMs ? Miss.OTHER : Miss.NONE;
      // Little is known of what was lost, so no button or list hides a loss.
      if (miss === Miss.NONE && (block.flags[index]! & Flag.LOSS) === 0) {
        miss = this.#hidesPriority[priorityIndex(block.priorities[index]!)]! * Miss.PRIORITY |
          buffer[block.buffers[index]!]! * Miss.BUFFER |
          program[block.programs[index]!]! * Miss.PROGRAM |
          tag[block.tags[index]!]! * Miss.TAG;
      }
      const mayCount = miss !== Miss.OTHER && (miss & (miss - 1)) === 0;
      if (mayCount && test !== undefined) {
        entry.knownTag = tagNames[block.tags[index]!]!;
        if (!test(block.load(index, entry))) miss = Miss.OTHER;
      }
      misses[index] = miss;
    }
  }

  #addRows({ block, misses, length }: SearchedBlock, end: number): void {
    if (this.#endRow + BLOCK_ENTRIES > this.#rows.length) {
      const rows = new Float64Array(2 * (this.rowCount + BLOCK_ENTRIES));
      rows.set(this.#rows.subarray(this.#firstRow, this.#endRow));
      [this.#rows, this.#endRow, this.#firstRow] = [rows, this.rowCount, 0];
    }
    for (let index = length; index < end; index++) {
      const shows = this.filter.context || misses[index] === Miss.NONE;
      const folds = this.#showsPrevious && (block.flags[index]! & Flag.CONTINUES) !== 0;
      if (shows && !folds) this.#rows[this.#endRow++] = block.firstId + index;
      this.#showsPrevious = shows;
    }
  }

  #tally({ block, misses }: SearchedBlock, start: number, end: number, change: 1 | -1): void {
    const { buffer, program, tag } = this.counts;
    for (let index = start; index < end; index++) {
      const miss = misses[index]!;
      if (miss === Miss.OTHER) continue;
      if (miss === Miss.NONE) this.matches += change;
      if ((block.flags[index]! & Flag.LOSS) !== 0) {
        this.losses += change;
        continue;
      }
      if ((miss & ~Miss.PRIORITY) === 0) {
        this.priorityCounts[priorityIndex(block.priorities[index]!)]! += change;
      }
      if ((miss & ~Miss.BUFFER) === 0) buffer[block.buffers[index]!]! += change;
      if ((miss & ~Miss.PROGRAM) === 0) program[block.programs[index]!]! += change;
      if ((miss & ~Miss.TAG) === 0) tag[block.tags[index]!]! += change;
    }
  }

  #forgetDropped(): void {
    const { firstId } = this.store;
    if (this.endId <= firstId) this.#showsPrevious = false;
    this.endId = Math.max(this.endId, firstId);
    if ((this.searched[0]?.block.firstId ?? firstId) >= firstId) return;
    while ((this.searched[0]?.block.firstId ?? firstId) < firstId) {
      const part = this.searched.shift()!;
      this.#tally(part, 0, part.length, -1);
    }
    const droppedRows = this.rowAt(firstId - 1) + 1;
    this.#firstRow += droppedRows;
    // Frames whose first line was dropped need a row of their own.
    const hasRow = this.rowCount > 0 && this.rowId(0) === firstId;
    if (!hasRow && this.shows(firstId)) this.#rows[--this.#firstRow] = firstId;
  }

  #learnNames(): void {
    for (const facet of FACETS) {
      const names = this.store.names[facet];
      const [only, not] = [this.filter.only[facet], this.filter.not[facet]];
      for (let id = this.#knownNames[facet]; id < names.length; id++) {
        this.#hides[facet][id] =
          +(not.includes(names[id]!) || (only.length > 0 && !only.includes(names[id]!)));
      }
      this.#knownNames[facet] = names.length;
    }
  }
}
