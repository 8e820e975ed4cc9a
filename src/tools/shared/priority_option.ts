import { usageError } from "../../model/errors.ts";
import { parsePriority, type Priority } from "../../model/priority.ts";
import type { Arguments } from "./getopt.ts";

export const PRIORITY_LETTERS = ["V", "D", "I", "W", "E", "F"] as const;

/** The priority that an option gives, by letter or name. */
export function priorityOption<Name extends string>(
  args: Arguments<Name>,
  name: Name,
  fallback: Priority,
): Priority {
  const text = args.text(name);
  const priority = text === undefined ? fallback : parsePriority(text);
  if (priority !== undefined) return priority;
  throw usageError(`--${name} takes one of ${PRIORITY_LETTERS.join(" ")} or its name, not '${text}'`);
}
