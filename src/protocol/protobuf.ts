// The little of protobuf's wire format that OTLP's logs need. A library would make objects for each entry.
import { copyBytes, viewOf } from "../model/bytes.ts";

const WireType = { VARINT: 0, FIXED_64: 1, DELIMITED: 2, FIXED_32: 5 } as const;
const INITIAL_BYTES = 4096;
/** Room for a field's key, and a number or a length. */
const FIELD_BYTES = 11;
const encoder = new TextEncoder();

/** Appends fields, whose numbers must be below 16. */
export class ProtobufWriter {
  length = 0;
  #bytes = new Uint8Array(INITIAL_BYTES);
  #view = viewOf(this.#bytes);

  /** Valid until the writer is next changed. */
  content(): Uint8Array<ArrayBuffer> {
    return this.#bytes.subarray(0, this.length);
  }

  /** For a value from 0 to 2^32 - 1. */
  varint(field: number, value: number): void {
    this.#key(field, WireType.VARINT, 0);
    this.length = this.#putVarint(this.length, value);
  }

  /** A time as fixed64 nanoseconds, which are too many for one number. */
  time(field: number, seconds: number, nanoseconds: number): void {
    this.#key(field, WireType.FIXED_64, 0);
    // A second is 1953125 * 2^9 nanoseconds, and the first product is exact.
    const units = seconds * 1953125;
    const low = (units % 2 ** 23) * 2 ** 9 + nanoseconds;
    this.#view.setUint32(this.length, low, true);
    this.#view.setUint32(this.length + 4, Math.floor(units / 2 ** 23) + Math.floor(low / 2 ** 32), true);
    this.length += 8;
  }

  bytes(field: number, from: DataView, start: number, length: number): void {
    this.#key(field, WireType.DELIMITED, length);
    this.length = this.#putVarint(this.length, length);
    copyBytes(from, start, this.#view, this.length, length);
    this.length += length;
  }

  string(field: number, text: string): void {
    const start = this.begin(field);
    this.#reserve(3 * text.length);
    this.length += encoder.encodeInto(text, this.#bytes.subarray(this.length)).written;
    this.end(start);
  }

  /** Adds fields that are encoded already. */
  raw(fields: Uint8Array): void {
    this.#reserve(fields.length);
    this.#bytes.set(fields, this.length);
    this.length += fields.length;
  }

  /** Starts a nested message. Give the result to {@link end}. */
  begin(field: number): number {
    this.#key(field, WireType.DELIMITED, 0);
    return ++this.length;
  }

  /** One byte was left for the length. If it needs more, the content makes room. */
  end(start: number): void {
    const size = this.length - start;
    const extra = size < 0x80 ? 0 : Math.floor((31 - Math.clz32(size)) / 7);
    if (extra > 0) {
      this.#reserve(extra);
      this.#bytes.copyWithin(start + extra, start, this.length);
      this.length += extra;
    }
    this.#putVarint(start - 1, size);
  }

  #key(field: number, type: number, contentBytes: number): void {
    this.#reserve(FIELD_BYTES + contentBytes);
    this.#bytes[this.length++] = field << 3 | type;
  }

  #putVarint(at: number, value: number): number {
    for (; value > 0x7f; value >>>= 7) this.#bytes[at++] = value | 0x80;
    this.#bytes[at] = value;
    return at + 1;
  }

  #reserve(extraBytes: number): void {
    if (this.length + extraBytes <= this.#bytes.length) return;
    const bytes = new Uint8Array(2 * (this.length + extraBytes));
    bytes.set(this.content());
    this.#bytes = bytes;
    this.#view = viewOf(bytes);
  }
}

/** The last value of each varint or delimited field of a message. Nothing if the bytes are not a message. */
export function readFields(bytes: Uint8Array): Map<number, number | Uint8Array> | undefined {
  const fields = new Map<number, number | Uint8Array>();
  let at = 0;
  const takeVarint = (): number => {
    let value = 0;
    for (let scale = 1; scale < 2 ** 70; scale *= 0x80) {
      const byte = bytes[at++] ?? 0;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) break;
    }
    return value;
  };
  while (at < bytes.length) {
    const key = takeVarint();
    const [field, type] = [Math.floor(key / 8), key % 8];
    if (type === WireType.VARINT) fields.set(field, takeVarint());
    else if (type === WireType.FIXED_64) at += 8;
    else if (type === WireType.FIXED_32) at += 4;
    else if (type === WireType.DELIMITED) {
      const length = takeVarint();
      fields.set(field, bytes.subarray(at, at + length));
      at += length;
    } else return undefined;
  }
  return at === bytes.length ? fields : undefined;
}
