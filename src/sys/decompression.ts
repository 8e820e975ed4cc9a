// Decompression a step at a time, by the system's libz and libzstd.
import { addressOf, readCString } from "./libc.ts";

export type Compression = "gzip" | "zstd";

/** What one step of a {@link DecompressionEngine} did. */
export interface Progress {
  readonly inputBytes: number;
  readonly outputBytes: number;
  /** The library's words for what is wrong with the data. No step may follow. */
  readonly damage?: string;
}

/** Decompresses gzip members or zstd frames, one after another, in bounded memory. */
export interface DecompressionEngine {
  /**
   * Takes from the start of `input` and fills the start of `into`. The next step must be given the input that
   * this one did not take. A zero byte after the end of a gzip member is never taken.
   */
  step(input: Uint8Array, into: Uint8Array): Progress;
  close(): void;
}

export const NO_PROGRESS: Progress = { inputBytes: 0, outputBytes: 0 };

/** Offsets in zlib's `z_stream`, on a 64-bit system. */
const Z = { INPUT: 0, INPUT_LEFT: 8, OUTPUT: 24, OUTPUT_LEFT: 32, MESSAGE: 48, SIZE_BYTES: 112 } as const;
const ZResult = { OK: 0, MEMBER_END: 1, NEEDS_MORE: -5 } as const;
/** The largest window, 2^15 bytes, plus 16 to ask for gzip's header and checksum. */
const GZIP_WINDOW_BITS = 15 + 16;

/** Throws if the system has no libz. */
export function systemGzipEngine(): DecompressionEngine {
  const library = Deno.dlopen("libz.so.1", {
    zlibVersion: { parameters: [], result: "pointer" },
    inflateInit2_: { parameters: ["buffer", "i32", "pointer", "i32"], result: "i32" },
    inflate: { parameters: ["buffer", "i32"], result: "i32" },
    inflateReset: { parameters: ["buffer"], result: "i32" },
    inflateEnd: { parameters: ["buffer"], result: "i32" },
  });
  const zlib = library.symbols;
  const state = new ArrayBuffer(Z.SIZE_BYTES);
  const fields = new DataView(state);
  if (zlib.inflateInit2_(state, GZIP_WINDOW_BITS, zlib.zlibVersion(), Z.SIZE_BYTES) !== ZResult.OK) {
    throw new Error("libz could not start");
  }
  let isBetweenMembers = false;
  return {
    step(input, into): Progress {
      if (isBetweenMembers && !input[0]) return NO_PROGRESS;
      if (isBetweenMembers) zlib.inflateReset(state);
      fields.setBigUint64(Z.INPUT, addressOf(input), true);
      fields.setUint32(Z.INPUT_LEFT, input.length, true);
      fields.setBigUint64(Z.OUTPUT, addressOf(into), true);
      fields.setUint32(Z.OUTPUT_LEFT, into.length, true);
      const result = zlib.inflate(state, 0);
      isBetweenMembers = result === ZResult.MEMBER_END;
      const progress = {
        inputBytes: input.length - fields.getUint32(Z.INPUT_LEFT, true),
        outputBytes: into.length - fields.getUint32(Z.OUTPUT_LEFT, true),
      };
      if (result === ZResult.OK || result === ZResult.NEEDS_MORE || isBetweenMembers) return progress;
      const message = Deno.UnsafePointer.create(fields.getBigUint64(Z.MESSAGE, true));
      return { ...progress, damage: message === null ? `zlib error ${result}` : readCString(message) };
    },
    close(): void {
      zlib.inflateEnd(state);
      library.close();
    },
  };
}

/** `ZSTD_inBuffer` and `ZSTD_outBuffer` are three words each: an address, a size, and this position. */
const ZSTD_POSITION = 2;

/** Throws if the system has no libzstd. */
export function systemZstdEngine(): DecompressionEngine {
  const library = Deno.dlopen("libzstd.so.1", {
    ZSTD_createDStream: { parameters: [], result: "pointer" },
    ZSTD_decompressStream: { parameters: ["pointer", "buffer", "buffer"], result: "usize" },
    ZSTD_isError: { parameters: ["usize"], result: "u32" },
    ZSTD_getErrorName: { parameters: ["usize"], result: "pointer" },
    ZSTD_freeDStream: { parameters: ["pointer"], result: "usize" },
  });
  const zstd = library.symbols;
  const state = zstd.ZSTD_createDStream();
  if (state === null) throw new Error("libzstd could not start");
  const describe = (bytes: Uint8Array) => BigUint64Array.of(addressOf(bytes), BigInt(bytes.length), 0n);
  return {
    step(input, into): Progress {
      const [source, target] = [describe(input), describe(into)];
      const result = zstd.ZSTD_decompressStream(state, target, source);
      if (zstd.ZSTD_isError(result)) {
        const name = zstd.ZSTD_getErrorName(result);
        return { ...NO_PROGRESS, damage: name === null ? "unknown zstd error" : readCString(name) };
      }
      return { inputBytes: Number(source[ZSTD_POSITION]), outputBytes: Number(target[ZSTD_POSITION]) };
    },
    close(): void {
      zstd.ZSTD_freeDStream(state);
      library.close();
    },
  };
}
