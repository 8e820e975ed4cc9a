// C's conversions, which DLog's users know and node:util's format lacks. It is here so that logging needs no package.
const CONVERSION = /%([-+ 0#]*)(\d{1,4})?(?:\.(\d{0,4}))?(?:hh?|ll?|[zjt](?=[diuxXo]))?([diuxXofFeEcsjO%])/g;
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
  const text = Number(value).toExponential(digits).replace(/([+-])(\d)$/, "$10$2");
  return type === "E" ? text.toUpperCase() : text;
}

function convert(
  value: unknown,
  type: string,
  flags: string,
  width: number,
  precision: number | undefined,
): string {
  if (type === "c") return typeof value === "number" ? String.fromCodePoint(value) : show(value);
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

/**
 * Formats as printf does, with `%j` for JSON and `%O` for any value. A value of the wrong type is shown as it is,
 * a conversion with no value is left in place, and values left over are appended.
 */
export function sprintf(format: string, values: readonly unknown[]): string {
  let used = 0;
  const text = format.replace(
    CONVERSION,
    (whole, flags: string, widthText?: string, precision?: string, type: string = "") => {
      if (type === "%") return "%";
      if (used >= values.length) return whole;
      const width = Number(widthText ?? 0);
      const value = values[used];
      used++;
      const converted = convert(
        value,
        type,
        flags,
        width,
        precision === undefined ? undefined : Number(precision),
      );
      return flags.includes("-") ? converted.padEnd(width) : converted.padStart(width);
    },
  );
  return used === values.length ? text : [text, ...values.slice(used).map(show)].join(" ");
}
