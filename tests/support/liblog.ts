// Debian's android-liblog as an oracle. Only its formatter, filter and event codec are bound: nothing here logs.
import { Buffer } from "node:buffer";
import type { EventValue } from "../../src/protocol/android/binary_event.ts";
import type { PlainEntry } from "./entries.ts";
import { needsFile } from "./needs.ts";

const PATH = `/usr/lib/${Deno.build.arch}-linux-gnu/android/liblog.so.0`;
export const needsLiblog = needsFile(PATH);

const SYMBOLS = {
  android_log_format_new: { parameters: [], result: "pointer" },
  android_log_format_free: { parameters: ["pointer"], result: "void" },
  android_log_formatFromString: { parameters: ["buffer"], result: "i32" },
  android_log_setPrintFormat: { parameters: ["pointer", "i32"], result: "i32" },
  android_log_addFilterString: { parameters: ["pointer", "buffer"], result: "i32" },
  android_log_shouldPrintLine: { parameters: ["pointer", "buffer", "i32"], result: "i32" },
  android_log_formatLogLine: {
    parameters: ["pointer", "buffer", "usize", "buffer", "buffer"],
    result: "pointer",
  },
  android_log_processLogBuffer: { parameters: ["buffer", "buffer"], result: "i32" },
  android_log_processBinaryLogBuffer: {
    parameters: ["buffer", "buffer", "pointer", "buffer", "i32"],
    result: "i32",
  },
  android_openEventTagMap: { parameters: ["buffer"], result: "pointer" },
  android_closeEventTagMap: { parameters: ["pointer"], result: "void" },
  android_lookupEventTag_len: { parameters: ["pointer", "buffer", "u32"], result: "pointer" },
  create_android_logger: { parameters: ["u32"], result: "pointer" },
  android_log_destroy: { parameters: ["buffer"], result: "i32" },
  android_log_write_list_begin: { parameters: ["pointer"], result: "i32" },
  android_log_write_list_end: { parameters: ["pointer"], result: "i32" },
  android_log_write_int32: { parameters: ["pointer", "i32"], result: "i32" },
  android_log_write_int64: { parameters: ["pointer", "i64"], result: "i32" },
  android_log_write_float32: { parameters: ["pointer", "f32"], result: "i32" },
  android_log_write_string8: { parameters: ["pointer", "buffer"], result: "i32" },
  android_log_write_list_buffer: { parameters: ["pointer", "buffer"], result: "i32" },
} as const;

const native = (size: number) => Buffer.from(new ArrayBuffer(size));
const cString = (text: string) => new TextEncoder().encode(text + "\0");
const bytesAt = (pointer: Deno.PointerValue, length: number) =>
  Buffer.from(length === 0 ? [] : new Uint8Array(Deno.UnsafePointerView.getArrayBuffer(pointer!, length)));

/** A version 4 record, written from the format's description. */
export function loggerRecord(
  payload: Uint8Array,
  id: number,
  { pid = 1, tid = 2, uid = 0, sent_real = [0, 0] }: Partial<PlainEntry> = {},
) {
  const header = Buffer.alloc(28);
  [payload.length | 28 << 16, pid, tid, ...sent_real, id, uid].forEach((value, index) =>
    header.writeUint32LE(value >>> 0, index * 4)
  );
  return Buffer.concat([header, payload]);
}

/** Declare it with `using`. */
export class Liblog {
  readonly #library = Deno.dlopen(PATH, SYMBOLS);
  readonly #c = this.#library.symbols;
  readonly #record = native(8192);
  readonly #entry = native(64);
  readonly #message = native(65536);
  readonly #line = native(1 << 20);

  /** What logcat prints for a record, under the words of `-v`. */
  format(record: Uint8Array, words: string[]) {
    const c = this.#c;
    this.#record.fill(0).set(record);
    if (this.#record.readUint32LE(20) === 2) {
      c.android_log_processBinaryLogBuffer(
        this.#record,
        this.#entry,
        null,
        this.#message,
        this.#message.length,
      );
    } else c.android_log_processLogBuffer(this.#record, this.#entry);
    const format = c.android_log_format_new();
    for (const word of words) {
      c.android_log_setPrintFormat(format, c.android_log_formatFromString(cString(word)));
    }
    const length = new BigUint64Array(1);
    const line = c.android_log_formatLogLine(
      format,
      this.#line,
      BigInt(this.#line.length),
      this.#entry,
      length,
    );
    c.android_log_format_free(format);
    return bytesAt(line, Number(length[0]));
  }

  shows(specs: string, tag: string, priority: number) {
    const format = this.#c.android_log_format_new();
    this.#c.android_log_addFilterString(format, cString(specs));
    const shows = this.#c.android_log_shouldPrintLine(format, cString(tag), priority) !== 0;
    this.#c.android_log_format_free(format);
    return shows;
  }

  /** The payload that liblog would send, or undefined if it refuses. */
  encodeEvent(tag: number, values: readonly EventValue[]) {
    const context = this.#c.create_android_logger(tag);
    const start = new BigUint64Array(1);
    const length = values.every((value) => this.#put(context, value))
      ? this.#c.android_log_write_list_buffer(context, start)
      : -1;
    const head = Buffer.from(new Uint32Array([tag]).buffer);
    const payload = length < 0
      ? undefined
      : Buffer.concat([head, bytesAt(Deno.UnsafePointer.create(start[0]), length)]);
    this.#c.android_log_destroy(new BigUint64Array([Deno.UnsafePointer.value(context)]));
    return payload;
  }

  /** The names that an event-log-tags file gives some numbers. */
  tagNames(path: string, numbers: number[]) {
    const map = this.#c.android_openEventTagMap(cString(path));
    const length = new BigUint64Array(1);
    const names = numbers.map((number) =>
      bytesAt(this.#c.android_lookupEventTag_len(map, length, number), Number(length[0])).toString()
    );
    this.#c.android_closeEventTagMap(map);
    return names;
  }

  [Symbol.dispose]() {
    this.#library.close();
  }

  #put(context: Deno.PointerValue, value: EventValue): boolean {
    const c = this.#c;
    if (typeof value === "number") return c.android_log_write_int32(context, value) >= 0;
    if (typeof value === "bigint") return c.android_log_write_int64(context, value) >= 0;
    if (typeof value === "string") return c.android_log_write_string8(context, cString(value)) >= 0;
    if ("float" in value) return c.android_log_write_float32(context, value.float) >= 0;
    return c.android_log_write_list_begin(context) >= 0 && value.every((item) => this.#put(context, item)) &&
      c.android_log_write_list_end(context) >= 0;
  }
}
