// The query language. Nothing in this folder may import more than `model/`, so that a browser can run it.
import { BUFFERS } from "../../model/buffer.ts";

export const TEXT_KEYS = ["tag", "message", "process", "line"] as const;
export type TextKey = (typeof TEXT_KEYS)[number];

/** `key:value`, `key=:value` or `key~:value`. */
export interface TextTerm {
  readonly kind: "text";
  readonly key: TextKey;
  readonly how: "contains" | "equals" | "regex";
  readonly value: string;
  readonly ignoresCase: boolean;
}

/** A field that is one of some numbers. A buffer is its id, and a uid is signed, as in an entry. */
export interface NumberTerm {
  readonly kind: "number";
  readonly key: "pid" | "tid" | "uid" | "buffer";
  readonly values: readonly number[];
}

export type Term =
  | TextTerm
  | NumberTerm
  | { readonly kind: "level"; readonly priority: number; readonly isExact: boolean }
  | { readonly kind: "age"; readonly ageMs: number }
  | { readonly kind: "crash" | "notice" };

/** A parsed query, as plain data. An `and` of nothing matches everything. */
export type Expression =
  | Term
  | { readonly kind: "and" | "or"; readonly parts: readonly Expression[] }
  | { readonly kind: "not"; readonly part: Expression };

/** What help and completion say of a key. */
export interface KeyDescription {
  readonly help: string;
  /** Values to offer. */
  readonly values?: readonly string[];
}

export type QueryKey = TextKey | NumberTerm["key"] | "level" | "age" | "is";

export const QUERY_KEYS: Readonly<Record<QueryKey, KeyDescription>> = {
  tag: { help: "the tag" },
  message: { help: "the message" },
  process: { help: "the program's name" },
  line: { help: "the tag, program, pid or message, as a bare word does" },
  pid: { help: "process ids, with commas between" },
  tid: { help: "thread ids, with commas between" },
  uid: { help: "users, with commas between" },
  buffer: { help: "buffers, with commas between", values: BUFFERS },
  level: { help: "this priority or above", values: ["verbose", "debug", "info", "warn", "error", "fatal"] },
  age: { help: "no older than this", values: ["30s", "5m", "1h", "1d"] },
  is: { help: "a crash, or a notice of lost entries", values: ["crash", "notice"] },
};

/** Every term of an expression, with whether it stands under an odd number of negations. */
export function termsOf(expression: Expression, isNegated = false): { term: Term; isNegated: boolean }[] {
  if (expression.kind === "not") return termsOf(expression.part, !isNegated);
  if ("parts" in expression) return expression.parts.flatMap((part) => termsOf(part, isNegated));
  return [{ term: expression, isNegated }];
}

/** Whether matching it runs a regular expression that a user wrote, which can take any time. */
export function hasRegex(expression: Expression): boolean {
  return termsOf(expression).some(({ term }) => term.kind === "text" && needsRegex(term));
}

/** Most of what people give as a regular expression is a plain word. */
export function needsRegex({ how, value }: TextTerm): boolean {
  return how === "regex" && /[\\^$.*+?()[\]{}|]/.test(value);
}

/** A term that ignores case unless its value has a capital. An escape such as `\S` is no capital. */
export function textTerm(key: TextKey, how: TextTerm["how"], value: string): TextTerm {
  const letters = how === "regex" ? value.replace(/\\[pP]\{\w*\}?|\\./gs, "") : value;
  return { kind: "text", key, how, value, ignoresCase: !/\p{Lu}/u.test(letters) };
}

/** What a term looks for in a text. It throws a `SyntaxError` for a bad regular expression. */
export function patternOf({ how, value, ignoresCase }: TextTerm): RegExp {
  const flags = ignoresCase ? "i" : "";
  if (how === "regex") return new RegExp(value, `${flags}m${/\\[pP]\{/.test(value) ? "u" : ""}`);
  const literal = value.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
  return new RegExp(how === "equals" ? `^${literal}$` : literal, flags);
}
