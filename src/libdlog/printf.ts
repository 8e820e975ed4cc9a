// C's conversions, which DLog's users know and node:util's format lacks. It is here so that logging needs no package.
const CONVERSION =
  /%(?:%|([-+ 0#']*)(\d{1,4}|\*)?(?:\.(\*|\d{0,4}))?(?:hh?|ll?|L|[qzjt](?=[diuxXo]))?([diuxXofFeEgGaApcsjO]))/g;
const MAX_WIDTH = 9999;
const RADIX: Readonly<Record<string, number>> = { d: 10, i: 10, u: 10, x: 16, X: 16, o: 8 };
const MAX_FRACTION_DIGITS = 100;

/** Strings as they are, and everything else as the console shows it. */
export function show(value: unknown): string {
  return typeof value === "string" ? value : Deno.inspect(value, { breakLength: Infinity });
}

function integerText(value: number | bigint, type: string, flags: string, precision: number): string {
  let whole = BigInt(typeof value === "number" ? Math.trunc(value) : value);
  if (whole < 0n && !"di".includes(type)) whole = BigInt.asUintN(whole < -(2n ** 31n) ? 64 : 32, whole);
  const digits = (whole < 0n ? -whole : whole).toString(RADIX[type]).padStart(precision, "0");
  const prefix = whole < 0n
    ? "-"
    : !flags.includes("#") || whole === 0n || RADIX[type] === 10
    ? ""
    : type === "o"
    ? "0"
    : "0x";
  return type === "X" ? (prefix + digits).toUpperCase() : prefix + digits;
}

function numberText(
  value: number | bigint,
  type: string,
  flags: string,
  precision: number | undefined,
): string {
  if (type in RADIX) return integerText(value, type, flags, precision ?? 0);
  const digits = Math.min(precision ?? 6, MAX_FRACTION_DIGITS);
  if ("fF".includes(type)) return Number(value).toFixed(digits);
  // Nobody reads a hexadecimal fraction, and the shortest decimal is as exact.
  if ("aA".includes(type)) return String(value);
  if ("gG".includes(type)) return shortestText(Number(value), type, flags, Math.max(1, digits));
  const text = Number(value).toExponential(digits).replace(/([+-])(\d)$/, "$10$2");
  return type === "E" ? text.toUpperCase() : text;
}

/** `%g`: as `%f` or `%e`, whichever suits the size, without zeros at the end. */
function shortestText(value: number, type: string, flags: string, digits: number): string {
  const exponent = Number(value.toExponential(digits - 1).split("e")[1]);
  const text = exponent < -4 || exponent >= digits
    ? numberText(value, type === "G" ? "E" : "e", flags, digits - 1)
    : numberText(value, "f", flags, digits - 1 - exponent);
  return flags.includes("#") ? text : text.replace(/(?:\.0+|(\.\d*?)0+)(?=$|e)/i, "$1");
}

function isNumber(value: unknown): value is number | bigint {
  return typeof value === "number" || typeof value === "bigint";
}

function convert(
  value: unknown,
  type: string,
  flags: string,
  width: number,
  precision: number | undefined,
): string {
  if (type === "c") return typeof value === "number" ? String.fromCodePoint(value) : show(value);
  if (type === "p") return isNumber(value) ? convert(value, "x", "#", 0, undefined) : show(value);
  if (type === "j") return JSON.stringify(value) ?? show(value);
  if ("sO".includes(type)) return show(value).slice(0, precision);
  if (typeof value !== "bigint" && !Number.isFinite(value)) return show(value);
  const text = numberText(value as number | bigint, type, flags, precision);
  const signed = text.startsWith("-") || "uxXo".includes(type)
    ? text
    : (/\+/.exec(flags) ?? / /.exec(flags) ?? [""])[0] + text;
  if (!flags.includes("0") || flags.includes("-") || (type in RADIX && precision !== undefined)) {
    return signed;
  }
  return signed.replace(/^[-+ ]?(?:0x)?/i, (lead) => lead + "0".repeat(Math.max(0, width - signed.length)));
}

/** In "100% sure" and "5% done", the space is no flag: that is for a signed number, and starts no word. */
function isProse(conversion: string, next: string | undefined, value: unknown): boolean {
  if (conversion[1] !== " ") return false;
  return !isNumber(value) || !/[difFeEgG]$/.test(conversion) ||
    /^% +[a-z]+\p{L}$/iu.test(conversion + (next ?? "."));
}

/**
 * Formats as printf does, with `%j` for JSON and `%O` for any value. A value of the wrong type is shown as it is,
 * a conversion with no value is left in place, and values left over are appended.
 */
export function sprintf(format: string, values: readonly unknown[]): string {
  let used = 0;
  /** A `*` takes its number from the values. */
  const size = (text: string | undefined): number | undefined => {
    if (text === "*") return Math.trunc(Number(values[used++])) || 0;
    return text === undefined ? undefined : Number(text);
  };
  const text = format.replace(
    CONVERSION,
    (
      whole,
      flags: string,
      widthText: string | undefined,
      precisionText: string | undefined,
      type: string,
      at: number,
    ) => {
      if (whole === "%%") return "%";
      const valueAt = used + Number(widthText === "*") + Number(precisionText === "*");
      if (valueAt >= values.length || isProse(whole, format[at + whole.length], values[valueAt])) {
        return whole;
      }
      const width = size(widthText) ?? 0;
      const precision = size(precisionText) ?? -1;
      const padding = Math.min(Math.abs(width), MAX_WIDTH);
      const allFlags = width < 0 ? `${flags}-` : flags;
      const limit = type === "s" ? precision : Math.min(precision, MAX_WIDTH);
      const converted = convert(values[used++], type, allFlags, padding, limit < 0 ? undefined : limit);
      return allFlags.includes("-") ? converted.padEnd(padding) : converted.padStart(padding);
    },
  );
  return used === values.length ? text : [text, ...values.slice(used).map(show)].join(" ");
}
