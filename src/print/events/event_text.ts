import { type DecodedEvent, type DecodedValue, EventType } from "../../protocol/android/binary_event.ts";
import type { OutputBuffer } from "../output_buffer.ts";
import type { EventField } from "./event_tags.ts";

/** Android marks a malformed event with the `!` alone. */
export const MALFORMED_MARK = "[malformed event]!";

const encoder = new TextEncoder();

/** As C's `%f`. `toFixed` rounds ties up, and gives large numbers an exponent. */
function floatText(value: number, isNegative: boolean): string {
  const sign = isNegative ? "-" : "";
  if (!Number.isFinite(value)) return sign + (Number.isNaN(value) ? "nan" : "inf");
  // A 32-bit float times a million is exact in a double.
  const scaled = Math.abs(value) * 1e6;
  const millionths = scaled % 2 === 0.5 ? Math.floor(scaled) : Math.round(scaled);
  const digits = BigInt(millionths).toString().padStart(7, "0");
  return `${sign}${digits.slice(0, -6)}.${digits.slice(-6)}`;
}

function bytesText(count: bigint): string {
  let unit = 0;
  for (; unit < 4 && count !== 0n && count % 1024n === 0n; unit++) count /= 1024n;
  return `${count}${["", "K", "M", "G", "T"][unit]}B`;
}

function millisecondsText(count: bigint): string {
  if (count > -1000n && count < 1000n) return `${count}ms`;
  return `${count}`.replace(/\d{3}$/, ".$&").replace(/\.?0*$/, "") + "s";
}

function uptimeText(count: bigint): string {
  const seconds = BigInt.asUintN(64, count);
  if (seconds < 60n) return `${seconds}s`;
  const clock = new Date(Number(seconds % 86_400n) * 1000).toISOString().slice(11, 19);
  const days = seconds < 86_400n ? "" : `${seconds / 86_400n}d `;
  return days + clock.slice(seconds < 3600n ? 3 : 0).replace(/^0/, "");
}

/** By the unit's code in event-log-tags. The other units add nothing to the number. */
const UNITS: ReadonlyMap<string | undefined, (count: bigint) => string> = new Map([
  ["2", bytesText],
  ["3", millisecondsText],
  ["6", (count: bigint) => `${count}%`],
  ["s", uptimeText],
]);

function put(out: OutputBuffer, text: string | Uint8Array): void {
  const bytes = typeof text === "string" ? encoder.encode(text) : text;
  out.reserve(bytes.length);
  out.putBytes(bytes);
}

/** Takes the field that describes a value. A value of another type than described ends the descriptions. */
function takeField(fields: EventField[], { type }: DecodedValue): EventField | undefined {
  if (type === EventType.LIST && fields[0]?.type !== type) return undefined;
  if ((fields[0]?.type ?? type) !== type) fields.length = 0;
  return fields.shift();
}

function putValue(out: OutputBuffer, item: DecodedValue, fields: EventField[]): void {
  const field = takeField(fields, item);
  if (field?.name && !(item.type === EventType.STRING && item.value.length === 0)) put(out, `${field.name}=`);
  if (item.type === EventType.STRING) put(out, item.value);
  else if (item.type === EventType.FLOAT) {
    put(out, floatText(item.value, item.isNegative) + (field?.unit === "6" ? "%" : ""));
  } else if (item.type === EventType.LIST) {
    put(out, "[");
    for (const [index, member] of item.value.entries()) {
      if (index > 0) put(out, ",");
      putValue(out, member, field === undefined ? fields : []);
    }
    if (item.isWhole) put(out, "]");
  } else put(out, (UNITS.get(field?.unit) ?? String)(item.value));
}

/** Writes an event's value as logcat shows it, with the names and units of `fields`. */
export function putEventText(out: OutputBuffer, event: DecodedEvent, fields: readonly EventField[]): void {
  if (event.value !== undefined) putValue(out, event.value, [...fields]);
  if (event.isMalformed) put(out, MALFORMED_MARK);
}
