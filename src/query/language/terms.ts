import { bufferId } from "../../model/buffer.ts";
import { parseDurationMs } from "../../model/duration.ts";
import { messageOf } from "../../model/errors.ts";
import { parsePriority, Priority } from "../../model/priority.ts";
import {
  type NumberTerm,
  patternOf,
  QUERY_KEYS,
  type QueryKey,
  type Term,
  TEXT_KEYS,
  type TextKey,
  type TextTerm,
  textTerm,
} from "./expression.ts";

/** Gives a user's number for a name. */
export type UserLookup = (name: string) => number | undefined;

export function isTextKey(key: string): key is TextKey {
  return TEXT_KEYS.some((name) => name === key);
}

function numberOf(key: NumberTerm["key"], text: string, userId: UserLookup | undefined): number | undefined {
  if (key === "buffer") return bufferId(text.toLowerCase()) < 0 ? undefined : bufferId(text.toLowerCase());
  if (/^\d+$/.test(text)) {
    return Number(text) < (key === "uid" ? 2 ** 32 - 1 : 2 ** 31) ? Number(text) : undefined;
  }
  return key === "uid" ? userId?.(text) : undefined;
}

/** The term for a key and its value, or what is wrong with them. */
export function makeTerm(
  key: QueryKey,
  how: TextTerm["how"],
  value: string,
  userId?: UserLookup,
): Term | string {
  if (isTextKey(key)) {
    const term = textTerm(key, how, value);
    try {
      if (how === "regex") patternOf(term);
    } catch (error) {
      return `bad regular expression (${messageOf(error).split(": ").at(-1)?.toLowerCase()})`;
    }
    return term;
  }
  if (how === "regex") return `only ${TEXT_KEYS.join(", ")} take a regular expression`;
  const word = value.toLowerCase();
  const refusal = `${key}: takes ${QUERY_KEYS[key].values?.join(", ") ?? "numbers"}, not '${value}'`;
  if (key === "is") return word === "crash" || word === "notice" ? { kind: word } : refusal;
  if (key === "level") {
    const priority = word === "assert" || word === "a" ? Priority.FATAL : parsePriority(word);
    if (priority === undefined || priority === Priority.SILENT) return refusal;
    return { kind: "level", priority, isExact: how === "equals" };
  }
  if (key === "age") {
    const ageMs = parseDurationMs(word);
    return Number.isFinite(ageMs) ? { kind: "age", ageMs } : `age: takes a time such as 5m, not '${value}'`;
  }
  const values: number[] = [];
  for (const text of value.split(",")) {
    const number = numberOf(key, text, userId);
    if (number === undefined) return key === "uid" && userId ? `there is no user '${text}'` : refusal;
    values.push(number | 0);
  }
  return { kind: "number", key, values };
}
