// The event-log-tags file: lines of `NUMBER NAME [(FIELD|TYPE[|UNIT]),...]`.
import { detectEncoding } from "../../config/lines.ts";
import { MAX_TAG_BYTES } from "../../model/raw_entry.ts";
import { EventType } from "../../protocol/android/binary_event.ts";
import { Errno } from "../../sys/errno.ts";
import { readSmallFile } from "../../sys/file_system.ts";
import { describeErrno } from "../../sys/system_error.ts";

export const MAX_TAGS_FILE_BYTES = 4 * 1024 * 1024;

const LINE = new RegExp(`^(\\d{1,10})\\s+(\\w{1,${MAX_TAG_BYTES}})(?:\\s*(\\(.*))?$`, "s");
/** The file numbers the types from 1. */
const FIELD_TYPES = [
  undefined,
  EventType.INT,
  EventType.LONG,
  EventType.STRING,
  EventType.LIST,
  EventType.FLOAT,
];

/** What the file says of one of an event's values. */
export interface EventField {
  name: string;
  /** An `EventType`. */
  type: number | undefined;
  unit: string | undefined;
}

export interface EventTag {
  name: string;
  fields: EventField[];
}

export interface EventTags {
  byNumber: Map<number, EventTag>;
  /** The first thing that was wrong with the file. The rest of it is still used. */
  problem: string | undefined;
}

function parseFields(description: string): EventField[] {
  return [...description.matchAll(/\(([^()]*)\)/g)].map(([, text = ""]) => {
    const [name = "", type, unit] = text.split("|").map((part) => part.trim());
    return { name, type: FIELD_TYPES[Number(type)], unit };
  });
}

/** Reads a file, however it was saved. As in liblog, the first line for a number counts. */
export function parseEventTags(bytes: Uint8Array, path: string): EventTags {
  const tags: EventTags = { byNumber: new Map(), problem: undefined };
  const lines = new TextDecoder(detectEncoding(bytes)).decode(bytes).split(/\r\n|\r|\n/);
  for (const [index, whole] of lines.entries()) {
    const line = whole.replace(/#.*/s, "").replace("\x1a", "").trim();
    const [, digits, name, description = ""] = LINE.exec(line) ?? [];
    const number = Number(digits);
    if (name !== undefined && number === number >>> 0) {
      if (!tags.byNumber.has(number)) tags.byNumber.set(number, { name, fields: parseFields(description) });
    } else if (line !== "") {
      tags.problem ??= `${path}:${index + 1}: ignored, because it is not a number, then a name of ` +
        `letters, digits and underscores: ${line.slice(0, 80)}`;
    }
  }
  return tags;
}

/** A missing file names no events. */
export function loadEventTags(path: string): EventTags {
  const bytes = readSmallFile(path, MAX_TAGS_FILE_BYTES);
  if (typeof bytes !== "number") return parseEventTags(bytes, path);
  const reason = bytes === -Errno.EFBIG ? `it has over ${MAX_TAGS_FILE_BYTES} bytes` : describeErrno(bytes);
  return {
    byNumber: new Map(),
    problem: bytes === -Errno.ENOENT
      ? undefined
      : `${path}: events get no names, as it cannot be read: ${reason}`,
  };
}
