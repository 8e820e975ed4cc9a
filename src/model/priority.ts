/** How much an entry matters. A filter at `SILENT` shows nothing. */
export const Priority = { VERBOSE: 2, DEBUG: 3, INFO: 4, WARN: 5, ERROR: 6, FATAL: 7, SILENT: 8 } as const;

/** One of the numbers in {@link Priority}. */
export type Priority = (typeof Priority)[keyof typeof Priority];

const LETTERS = "??VDIWEFS";

/** `?` for a number that is no priority, which foreign writers can send. */
export function priorityLetter(priority: number): string {
  return LETTERS[priority] ?? "?";
}

export function isPriority(value: number): value is Priority {
  return value >= Priority.VERBOSE && value <= Priority.SILENT && (value | 0) === value;
}

/** A letter or a name, in either case. */
export function parsePriority(text: string): Priority | undefined {
  const name = text.toUpperCase().replace(/^WARNING$/, "WARN");
  return Object.entries(Priority).find(([key]) => key === name || key[0] === name)?.[1];
}
