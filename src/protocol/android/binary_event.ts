// Android's binary event: a 32-bit tag number, then one value, which is a type byte and its data.
import { viewOf } from "../../model/bytes.ts";
import { Char } from "../../model/char.ts";
import { MAX_ANDROID_PAYLOAD_BYTES } from "./buffers.ts";

/**
 * A value of a binary event. A whole `number` is an int, or a long if it needs more than 32 bits. Any other
 * is a float, as is `{ float: 1 }`. A `bigint` is a long.
 */
export type EventValue = number | bigint | string | { readonly float: number } | readonly EventValue[];

export const EventType = { INT: 0, LONG: 1, STRING: 2, LIST: 3, FLOAT: 4 } as const;
/** How deep liblog lets a writer nest lists, not counting the one that it puts around several values. */
export const MAX_LIST_DEPTH = 8;
export const MAX_LIST_ITEMS = 255;

const TAG_BYTES = 4;
/** By type: the type byte and what always follows it. */
const FIXED_BYTES = [5, 9, 5, 2, 5];

/** A value as it was read. A list that was cut short is not `isWhole`. */
export type DecodedValue =
  | { type: typeof EventType.INT | typeof EventType.LONG; value: bigint }
  | { type: typeof EventType.FLOAT; value: number; isNegative: boolean }
  | { type: typeof EventType.STRING; value: Uint8Array }
  | { type: typeof EventType.LIST; value: DecodedValue[]; isWhole: boolean };

export interface DecodedEvent {
  /** Missing if the payload is too short for it. */
  tag: number | undefined;
  /** As much as could be read. An event need not have a value. */
  value: DecodedValue | undefined;
  isMalformed: boolean;
}

class EventDecoder {
  at = TAG_BYTES;
  isMalformed = false;
  readonly #bytes: Uint8Array;
  readonly #view: DataView;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
    this.#view = viewOf(bytes);
  }

  value(depth: number): DecodedValue | undefined {
    const view = this.#view;
    const type = this.#bytes[this.at] ?? -1;
    const data = this.at + 1;
    this.at += FIXED_BYTES[type] ?? Infinity;
    this.isMalformed = this.at > this.#bytes.length || (type === EventType.LIST && depth > MAX_LIST_DEPTH);
    if (this.isMalformed) return undefined;
    if (type === EventType.INT) return { type, value: BigInt(view.getInt32(data, true)) };
    if (type === EventType.LONG) return { type, value: view.getBigInt64(data, true) };
    if (type === EventType.LIST) return this.#list(view.getUint8(data), depth + 1);
    if (type === EventType.STRING) return this.#string(view.getUint32(data, true));
    return {
      type: EventType.FLOAT,
      value: view.getFloat32(data, true),
      isNegative: view.getInt32(data, true) < 0,
    };
  }

  #string(length: number): DecodedValue {
    const value = this.#bytes.subarray(this.at, this.at += length);
    this.isMalformed = value.length < length;
    return { type: EventType.STRING, value };
  }

  #list(count: number, depth: number): DecodedValue {
    const value: DecodedValue[] = [];
    for (let item; !this.isMalformed && value.length < count && (item = this.value(depth));) value.push(item);
    return { type: EventType.LIST, value, isWhole: !this.isMalformed };
  }
}

/** Reads any bytes. Strings in the result point into `payload`. */
export function decodeEvent(payload: Uint8Array): DecodedEvent {
  if (payload.length < TAG_BYTES) return { tag: undefined, value: undefined, isMalformed: true };
  const decoder = new EventDecoder(payload);
  const value = payload.length > TAG_BYTES ? decoder.value(0) : undefined;
  // Old writers end an event with a line feed.
  const end = decoder.at + (payload[decoder.at] === Char.LF ? 1 : 0);
  return {
    tag: viewOf(payload).getUint32(0, true),
    value,
    isMalformed: decoder.isMalformed || end !== payload.length,
  };
}

/** Why {@link encodeEvent} refused. */
export type EventFault = "invalid" | "too-large";

class EventEncoder {
  readonly bytes = new Uint8Array(MAX_ANDROID_PAYLOAD_BYTES);
  readonly view = viewOf(this.bytes);
  at = 0;

  put(value: EventValue, depth: number): EventFault | undefined {
    if (typeof value === "string") return this.#string(value);
    if (typeof value === "bigint") return this.#long(value);
    if (Array.isArray(value)) return this.#list(value, depth);
    if (typeof value === "number" && Number.isSafeInteger(value)) {
      if (value !== (value | 0)) return this.#long(BigInt(value));
      return this.#fixed(EventType.INT, (at) => this.view.setInt32(at, value, true));
    }
    const float = typeof value === "number" ? value : (value as { float?: unknown } | null)?.float;
    if (typeof float !== "number") return "invalid";
    return this.#fixed(EventType.FLOAT, (at) => this.view.setFloat32(at, float, true));
  }

  #fixed(type: number, putData: (at: number) => void): EventFault | undefined {
    if (this.at + FIXED_BYTES[type]! > this.bytes.length) return "too-large";
    this.bytes[this.at] = type;
    putData(this.at + 1);
    this.at += FIXED_BYTES[type]!;
  }

  #long(value: bigint): EventFault | undefined {
    if (BigInt.asIntN(64, value) !== value) return "invalid";
    return this.#fixed(EventType.LONG, (at) => this.view.setBigInt64(at, value, true));
  }

  #string(text: string): EventFault | undefined {
    const room = this.bytes.subarray(this.at + FIXED_BYTES[EventType.STRING]!);
    const { read, written } = new TextEncoder().encodeInto(text, room);
    const fault = this.#fixed(EventType.STRING, (at) => this.view.setUint32(at, written, true));
    this.at += written;
    return read < text.length ? "too-large" : fault;
  }

  #list(items: readonly EventValue[], depth: number): EventFault | undefined {
    if (depth >= MAX_LIST_DEPTH) return "invalid";
    if (items.length > MAX_LIST_ITEMS) return "too-large";
    let fault = this.#fixed(EventType.LIST, (at) => this.bytes[at] = items.length);
    for (const item of items) fault ??= this.put(item, depth + 1);
    return fault;
  }
}

let encoder: EventEncoder | undefined;

/** The payload, valid until the next call. As in liblog, several values become a list. */
export function encodeEvent(tag: number, values: readonly EventValue[]): Uint8Array | EventFault {
  if (tag !== tag >>> 0) return "invalid";
  encoder ??= new EventEncoder();
  encoder.view.setUint32(0, tag, true);
  encoder.at = TAG_BYTES;
  const fault = values.length > 1
    ? encoder.put(values, -1)
    : values.length === 1
    ? encoder.put(values[0]!, 0)
    : undefined;
  return fault ?? encoder.bytes.subarray(0, encoder.at);
}
