// Turns a search's results into what the page lists.
import { Priority, priorityLetter } from "../../model/priority.ts";
import { RawEntry } from "../../model/raw_entry.ts";
import { createFormatter } from "../../print/formatter.ts";
import { OutputBuffer } from "../../print/output_buffer.ts";
import { BLOCK_ENTRIES, Flag } from "./block.ts";
import {
  type Clock,
  type Details,
  type Place,
  type Row,
  ROWS_EACH_SIDE,
  type RowWindow,
} from "./messages.ts";
import type { Search } from "./search.ts";

/** A row holds this much of its message, and the details pane the rest. */
const MAX_ROW_CHARACTERS = 8192;
const MAX_DETAILS_CHARACTERS = 256 * 1024;

const entry = new RawEntry();

export function clockOf(flags: number): Clock {
  return flags & Flag.NO_TIME ? "none" : flags & Flag.UPTIME ? "uptime" : "wall";
}

function flagsOf({ store }: Search, id: number): number {
  return store.blockOf(id).flags[id % BLOCK_ENTRIES]!;
}

function load({ store }: Search, id: number): RawEntry {
  return store.blockOf(id).load(id % BLOCK_ENTRIES, entry);
}

function lastIdOf(search: Search, id: number): number {
  let lastId = id;
  while (search.shows(lastId + 1) && flagsOf(search, lastId + 1) & Flag.CONTINUES) lastId++;
  return lastId;
}

function hasMatch(search: Search, id: number): boolean {
  for (let at = lastIdOf(search, id); at >= id; at--) if (search.isMatch(at)) return true;
  return false;
}

function messageOf(search: Search, id: number, lastId: number, maxCharacters: number): string {
  const lines: string[] = [];
  for (let at = id, length = 0; at <= lastId && length <= maxCharacters; at++) {
    lines.push(load(search, at).message().replace(/\r?\n$/, ""));
    length += lines.at(-1)!.length + 1;
  }
  return lines.join("\n");
}

function rowOf(search: Search, id: number): Row {
  const lastId = lastIdOf(search, id);
  const message = messageOf(search, id, lastId, MAX_ROW_CHARACTERS + 1);
  const { priority, pid, tid, process } = load(search, id);
  const flags = flagsOf(search, id);
  return {
    id,
    lastId,
    timeMs: search.store.blockOf(id).timesMs[id % BLOCK_ENTRIES]!,
    clock: clockOf(flags),
    priority: priorityLetter(priority),
    pid,
    tid,
    process,
    tag: entry.tag(),
    message: message.slice(0, MAX_ROW_CHARACTERS),
    isCut: message.length > MAX_ROW_CHARACTERS,
    marks: { tag: [], process: [], message: [] },
    isMatch: hasMatch(search, id),
    isLoss: (flags & Flag.LOSS) !== 0,
  };
}

function isErrorOrLoss(search: Search, id: number): boolean {
  return search.store.blockOf(id).priorities[id % BLOCK_ENTRIES]! >= Priority.ERROR ||
    (flagsOf(search, id) & Flag.LOSS) !== 0;
}

/** The index of the row that a place names, or -1. */
export function findRow(search: Search, place: Place): number {
  const last = search.rowCount - 1;
  switch (place.at) {
    case "start":
      return Math.min(0, last);
    case "end":
      return last;
    case "entry":
      return Math.min(Math.max(0, search.rowAt(place.id)), last);
    case "rows":
      return Math.min(Math.max(0, Math.round(place.fraction * last)), last);
  }
  const isWanted = place.at === "error" ? isErrorOrLoss : hasMatch;
  const first = place.direction === 1 ? search.rowAt(place.id) + 1 : search.rowAt(place.id - 1);
  for (let index = first; index >= 0 && index <= last; index += place.direction) {
    if (isWanted(search, search.rowId(index))) return index;
  }
  return -1;
}

export function rowsAround(search: Search, index: number): Omit<RowWindow, "serial" | "foundId"> {
  const firstIndex = Math.max(0, index - ROWS_EACH_SIDE);
  const length = Math.min(search.rowCount, index + ROWS_EACH_SIDE + 1) - firstIndex;
  const rows = Array.from({ length }, (_, offset) => rowOf(search, search.rowId(firstIndex + offset)));
  const { query } = search;
  query.guard(() => {
    for (const row of rows) {
      for (const key of ["tag", "process", "message"] as const) row.marks[key] = query.marks(key, row[key]);
    }
  });
  return { rows, firstIndex, totalRows: search.rowCount };
}

/** Nothing for an entry that is not held. */
export function detailsOf(search: Search, id: number): Details | undefined {
  if (id < search.store.firstId || id >= search.endId) return undefined;
  const out = new OutputBuffer();
  createFormatter({ layout: "json" }).write(load(search, id), out);
  const { message: _message, msg: _msg, ...fields } = JSON.parse(new TextDecoder().decode(out.content()));
  // The whole trace is wanted, even where the filter hides its frames.
  let lastId = id;
  while (lastId + 1 < search.store.endId && flagsOf(search, lastId + 1) & Flag.CONTINUES) lastId++;
  const message = messageOf(search, id, lastId, MAX_DETAILS_CHARACTERS);
  return { type: "details", id, fields, message };
}
