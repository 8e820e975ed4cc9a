// Not node:util's parseArgs: loading that module adds half again to a tool's start-up time.
import { usageError } from "../../model/errors.ts";
import { nearMiss } from "../../model/near_miss.ts";

/** One row of a tool's option table. Parsing, help, man pages and completion all follow from it. */
export interface OptionSpec {
  /** The letter after `-`. The long name is the row's key. */
  readonly short?: string;
  /** The value's name in help, such as `FILE`. Without it the option is a flag. */
  readonly value?: string;
  /** Values to offer in completion. */
  readonly choices?: readonly string[];
  readonly help: string;
}

export type OptionTable = Readonly<Record<string, OptionSpec>>;

/** Advice for a flag, such as `-k`, that is unknown or has a bad value. */
export type Hints = ReadonlyMap<string, string>;

function withAdvice(problem: string, advice: string | undefined): Error {
  return usageError(advice === undefined ? problem : `${problem} (${advice})`);
}

function didYouMean(word: string, names: readonly string[], prefix = ""): string | undefined {
  const name = nearMiss(word, names);
  return name && `did you mean ${prefix}${name}?`;
}

/** A parsed command line. */
export class Arguments<Name extends string> {
  /** Each option in the order given, with its value, or "" for a flag. */
  readonly options: [name: Name, value: string][] = [];
  readonly operands: string[] = [];
  readonly #hints: Hints | undefined;

  constructor(hints?: Hints) {
    this.#hints = hints;
  }

  has(name: Name): boolean {
    return this.options.some(([given]) => given === name);
  }

  /** Every value of a repeatable option. */
  all(name: Name): string[] {
    return this.options.filter(([given]) => given === name).map(([, value]) => value);
  }

  /** The last value given. */
  text(name: Name): string | undefined {
    return this.all(name).at(-1);
  }

  /** The last value given, which must be a whole number in the range. */
  integer(name: Name, min: number, max: number = Number.MAX_SAFE_INTEGER): number | undefined {
    const text = this.text(name);
    return text === undefined
      ? undefined
      : parseInteger(`--${name}`, text, min, max, this.#hints?.get(`--${name}`));
  }

  /** The last value given, which must be one of `choices`, in any letter case. */
  choice<const T extends string>(name: Name, choices: readonly T[]): T | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : parseChoice(`--${name}`, text, choices);
  }
}

export function parseInteger(what: string, text: string, min: number, max: number, advice?: string): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  throw withAdvice(
    `${what} takes a whole number ${range}, not '${text}'`,
    /\d/.test(text) ? undefined : advice,
  );
}

export function parseChoice<const T extends string>(what: string, text: string, choices: readonly T[]): T {
  const choice = choices.find((name) => name.toLowerCase() === text.toLowerCase());
  if (choice !== undefined) return choice;
  throw withAdvice(`${what} takes one of ${choices.join(", ")}, not '${text}'`, didYouMean(text, choices));
}

/**
 * Parses as GNU getopt does: `-df FILE`, `-t5`, `--long=value`, options after operands, and `--`. Long names
 * cannot be abbreviated, so that a new option never breaks a script.
 */
export function getopt<T extends OptionTable>(
  table: T,
  words: readonly string[],
  { stopAtOperand = false, hints }: { stopAtOperand?: boolean; hints?: Hints } = {},
): Arguments<keyof T & string> {
  const parsed = new Arguments<keyof T & string>(hints);
  const rest = words.toReversed();
  const valueOf = (flag: string, spec: OptionSpec): string => {
    const value = rest.pop();
    if (value === undefined) throw withAdvice(`${flag} needs a value: ${spec.value}`, hints?.get(flag));
    return value;
  };
  const parseLong = (word: string): void => {
    const [, name = "", attached] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    const spec = Object.hasOwn(table, name) ? table[name] : undefined;
    if (spec === undefined) {
      throw withAdvice(
        `unknown option --${name}`,
        hints?.get(`--${name}`) ?? didYouMean(name, Object.keys(table), "--"),
      );
    }
    if (spec.value === undefined && attached !== undefined) throw usageError(`--${name} takes no value`);
    parsed.options.push([name, spec.value === undefined ? "" : attached ?? valueOf(word, spec)]);
  };
  const parseShort = (letters: string[]): void => {
    for (const [index, letter] of letters.entries()) {
      const [name, spec] = Object.entries(table).find(([, row]) => row.short === letter) ?? [];
      if (name === undefined || spec === undefined) {
        const long = Object.hasOwn(table, letters.join(""))
          ? `did you mean --${letters.join("")}?`
          : undefined;
        throw withAdvice(`unknown option -${letter}`, long ?? hints?.get(`-${letter}`));
      }
      if (spec.value === undefined) parsed.options.push([name, ""]);
      else {
        const value = letters.slice(index + 1).join("") || valueOf(`-${letter}`, spec);
        parsed.options.push([name, value]);
        return;
      }
    }
  };
  for (let word = rest.pop(); word !== undefined && word !== "--"; word = rest.pop()) {
    if (word.startsWith("--")) parseLong(word);
    else if (word.startsWith("-") && word !== "-") parseShort([...word.slice(1)]);
    else {
      parsed.operands.push(word);
      if (stopAtOperand) break;
    }
  }
  for (const word of rest.reverse()) parsed.operands.push(word);
  return parsed;
}
