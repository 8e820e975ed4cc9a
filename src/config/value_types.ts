/** Parses a config value, or throws an error that says what was expected. */
export type ValueType<T> = (text: string) => T;

function expected(what: string): never {
  throw new Error(`expected ${what}`);
}

/** As in Tizen 3, any number but 0 is on. */
export const flag: ValueType<boolean> = (text) => {
  if (/^-?\d+$/.test(text)) return +text !== 0;
  if (/^(true|yes|on)$/i.test(text)) return true;
  return /^(false|no|off)$/i.test(text) ? false : expected("1 or 0");
};

export function integer(min: number, max: number): ValueType<number> {
  return (text) =>
    /^\d+$/.test(text) && +text >= min && +text <= max
      ? +text
      : expected(`a whole number from ${min} to ${max}`);
}

/** Bytes of a size such as `65536`, `512K` or `4 MiB`, or NaN. */
export function parseSize(text: string): number {
  const [, digits, unit = ""] = /^(\d+) ?(?:([KMG])i?)?B?$/i.exec(text) ?? [];
  return Number(digits) * 1024 ** ["", "K", "M", "G"].indexOf(unit.toUpperCase());
}

export function size(min: string, max: string): ValueType<number> {
  return (text) => {
    const bytes = parseSize(text);
    return bytes >= parseSize(min) && bytes <= parseSize(max)
      ? bytes
      : expected(`a size from ${min} to ${max}, such as 1048576, 512K or 4M`);
  };
}

export function oneOf<const T extends string>(choices: readonly T[]): ValueType<T> {
  return (text) =>
    choices.find((choice) => choice === text.toLowerCase()) ?? expected(`one of ${choices.join(", ")}`);
}

/** Also takes `off` or nothing, as `undefined`. */
export function orOff<T>(type: ValueType<T>): ValueType<T | undefined> {
  return (text) => /^(off)?$/i.test(text) ? undefined : type(text);
}

/** One of the choices, or else `undefined`. */
export function oneOfOrOff<const T extends string>(choices: readonly T[]): ValueType<T | undefined> {
  return (text) => choices.find((choice) => choice === text.toLowerCase());
}

export const anyText: ValueType<string> = (text) => text;

export const absolutePath: ValueType<string> = (text) =>
  text.startsWith("/") ? text : expected("an absolute path, without quotes");

/** A stray space or a comma would otherwise be taken for part of a path. */
export const absolutePaths: ValueType<string> = (text) =>
  text.split(":").every((path) => /^\/[^\s,]*$/.test(path))
    ? text
    : expected("absolute paths with colons between them, and no spaces or commas");

/** Absolute, or relative to `runtime_dir`. */
export const path: ValueType<string> = (text) =>
  /^[^"']/.test(text) ? text : expected("a path, without quotes");

export const rights: ValueType<number> = (text) =>
  /^0?[0-7]{3}$/.test(text) ? parseInt(text, 8) : expected("octal permissions, such as 0220");

export const account: ValueType<string> = (text) =>
  /^[\w.$-]+$/.test(text) ? text : expected("a name or a number");

/** The most entries a minute that a limiter rule can allow, short of all. */
export const MAX_LIMIT = 10_000;

/** Entries per minute: `Infinity` for `allow`, 0 for `deny`. */
export const limit: ValueType<number> = (text) => {
  if (/^allow$/i.test(text)) return Infinity;
  if (/^deny$/i.test(text)) return 0;
  return /^\d+$/.test(text) && +text <= MAX_LIMIT
    ? +text
    : expected(`allow, deny or a number of entries per minute up to ${MAX_LIMIT}`);
};

/** As {@link limit}, with Tizen 3's meaning for other numbers: a negative one denies, and a larger one allows. */
export const configuredLimit: ValueType<number> = (text) => {
  if (/^-\d+$/.test(text)) return 0;
  return /^\d+$/.test(text) && +text > MAX_LIMIT ? Infinity : limit(text);
};
