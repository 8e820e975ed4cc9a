import { FACETS, type Request } from "./messages.ts";

const MAX_REQUEST_CHARACTERS = 64 * 1024;

/** An object whose members have not been checked yet. */
type Unchecked = Record<string, unknown>;

const isText = (value: unknown): boolean => typeof value === "string";
const isFlag = (value: unknown): boolean => typeof value === "boolean";
const isTime = (value: unknown): boolean => value === null || Number.isFinite(value);

function isChoice(value: unknown): boolean {
  return FACETS.every((facet) => {
    const names = (Object(value) as Unchecked)[facet];
    return Array.isArray(names) && names.every(isText);
  });
}

function isFilter({ query, priorities, only, not, sinceMs, untilMs, context }: Unchecked): boolean {
  return isText(query) && isText(priorities) && isChoice(only) && isChoice(not) && isTime(sinceMs) &&
    isTime(untilMs) && isFlag(context);
}

function isPlace({ at, id, fraction, direction }: Unchecked): boolean {
  if (at === "entry") return Number.isInteger(id);
  if (at === "rows") return Number.isFinite(fraction);
  if (at === "error" || at === "match") return Number.isInteger(id) && (direction === 1 || direction === -1);
  return at === "start" || at === "end";
}

function isView({ source, filter, find, paused }: Unchecked): boolean {
  return isText(source) && isFilter(Object(filter)) && isText(find) && isFlag(paused);
}

function isRequest({ type, serial, view, place, id }: Unchecked): boolean {
  if (type === "show") return Number.isInteger(serial) && isView(Object(view)) && isPlace(Object(place));
  return type === "details" ? Number.isInteger(id) : type === "drawn";
}

/** Nothing for what the page would not send. */
export function parseRequest(data: unknown): Request | undefined {
  if (typeof data !== "string" || data.length > MAX_REQUEST_CHARACTERS) return undefined;
  try {
    const request = JSON.parse(data);
    return isRequest(request) ? request : undefined;
  } catch {
    return undefined;
  }
}
