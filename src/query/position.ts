// A reader's position as one line of text. See docs/formats.md.
import type { Place } from "../backends/backend.ts";
import { DlogError } from "../model/errors.ts";

/** A place for each `BUFFER.BACKEND` that has been read. */
export type Position = ReadonlyMap<string, Place>;

const HEAD = "dlog-position-1";
/** It shows that the line was not cut short. */
const END = "end";
export const MAX_POSITION_CHARACTERS = 64 * 1024;
const PLACE = /^([\w.-]+)=(-?\d{1,16}(?:,-?\d{1,16})*)$/;

export function formatPosition(position: Position): string {
  return [HEAD, ...[...position].map(([key, place]) => `${key}=${place.join(",")}`), END].join(" ");
}

/** Blank text is the position of a reader that has read nothing. */
export function parsePosition(text: string): Position {
  if (text.trim() === "") return new Map();
  const [head = "", ...words] = text.slice(0, MAX_POSITION_CHARACTERS).trim().split(/\s+/);
  if (head !== HEAD && /^dlog-position-\d+$/.test(head)) {
    throw new DlogError("bad-data", "the position was saved by a later release");
  }
  const places = words.slice(0, -1).map((word) => PLACE.exec(word));
  if (head !== HEAD || words.at(-1) !== END || places.includes(null)) {
    throw new DlogError("bad-data", "the position is damaged, or is not one that DLog saved");
  }
  return new Map(places.map((match) => [match![1]!, match![2]!.split(",").map(Number)]));
}
