import { QUERY_KEYS, type QueryKey } from "../../../query/language/expression.ts";

const MAX_SUGGESTIONS = 8;
/** The term that ends a text: its key with its sign, if it has one, and its value so far. */
const LAST_TERM = /(?<=^|[\s(&|-])(?:([a-z]+)([=~]?:))?("[^"]*|[^\s()&|"-][^\s()&|"]*|)$/i;

export interface Suggestion {
  kind: "saved" | "key" | "value";
  label: string;
  help: string;
  /** The whole query once it is taken, and where the caret is then. */
  text: string;
  caret: number;
}

export interface Vocabulary {
  tags: Iterable<string>;
  programs: Iterable<string>;
  saved: readonly string[];
}

function quoted(value: string): string {
  return /^[\w./@$-]+$/.test(value) ? value : `"${value.replace(/["\\]/g, "\\$&")}"`;
}

function valuesOf(key: string, { tags, programs }: Vocabulary): readonly string[] {
  if (key === "tag") return [...tags];
  if (key === "process" || key === "package") return [...programs].filter((name) => !name.startsWith("pid "));
  if (key === "pid") return [...programs].flatMap((name) => /^pid (\d+)$/.exec(name)?.[1] ?? []);
  return Object.hasOwn(QUERY_KEYS, key) ? QUERY_KEYS[key as QueryKey].values ?? [] : [];
}

/** Those that start with what was typed, and then those that only contain it. */
function ranked(values: readonly string[], typed: string): string[] {
  const place = (value: string): number => value.toLowerCase().indexOf(typed.toLowerCase());
  return [...values.filter((value) => place(value) === 0), ...values.filter((value) => place(value) > 0)];
}

/** What could stand at the caret. */
export function suggest(text: string, caret: number, vocabulary: Vocabulary): Suggestion[] {
  const [term, key, sign, value = ""] = LAST_TERM.exec(text.slice(0, caret)) ?? [];
  if (term === undefined) return [];
  const replace = (kind: Suggestion["kind"], label: string, help: string, word: string): Suggestion => {
    const start = text.slice(0, caret - term.length) + word;
    return {
      kind,
      label,
      help,
      text: start + text.slice(caret).replace(/^[^\s()&|]* ?/, ""),
      caret: start.length,
    };
  };
  if (key !== undefined) {
    const values = sign === "~:"
      ? []
      : ranked(valuesOf(key.toLowerCase(), vocabulary), value.replace(/^"/, ""));
    return values.slice(0, MAX_SUGGESTIONS).map((name) =>
      replace("value", name, "", `${key}${sign}${quoted(name)} `)
    );
  }
  if (term === "" && text.trim() !== "") return [];
  const saved = vocabulary.saved.filter((query) => query.includes(text.trim()) && query !== text.trim())
    .map((query): Suggestion => ({
      kind: "saved",
      label: query,
      help: "",
      text: query,
      caret: query.length,
    }));
  const keys = Object.entries(QUERY_KEYS).filter(([name]) => name.startsWith(term.toLowerCase()))
    .map(([name, { help }]) => replace("key", `${name}:`, help, `${name}:`));
  return [...saved.slice(0, MAX_SUGGESTIONS), ...keys];
}
