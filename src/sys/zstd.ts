/**
 * Single zstd frames with checksums. Each call returns the bytes written, or -1 if `into` is too small or the frame
 * is damaged. A frame may refer to a `prefix` of at most 128 KiB, which its reader must then give too.
 */
export interface Zstd {
  compress(bytes: Uint8Array, into: Uint8Array, prefix?: Uint8Array): number;
  decompress(frame: Uint8Array, into: Uint8Array, prefix?: Uint8Array): number;
}

type Bytes = Uint8Array<ArrayBuffer>;

const LEVEL = 1;
const CHECKSUM_BYTES = 4;
const WINDOW_512_KIB = 9 << 3;
const Parameter = { LEVEL: 100, CHECKSUM: 201 } as const;

/** The system's libzstd, 1.4 or later. It reuses one context and allocates nothing per call. */
export function systemZstd(): Zstd {
  // An error is a size_t just below 2^64, which reads as a negative i32.
  const transform = { parameters: ["pointer", "buffer", "u32", "buffer", "u32"], result: "i32" } as const;
  const { symbols } = Deno.dlopen("libzstd.so.1", {
    ZSTD_createCCtx: { parameters: [], result: "pointer" },
    ZSTD_createDCtx: { parameters: [], result: "pointer" },
    ZSTD_CCtx_setParameter: { parameters: ["pointer", "i32", "i32"], result: "i32" },
    ZSTD_CCtx_refPrefix: { parameters: ["pointer", "buffer", "u32"], result: "i32" },
    ZSTD_DCtx_refPrefix: { parameters: ["pointer", "buffer", "u32"], result: "i32" },
    ZSTD_compress2: transform,
    ZSTD_decompressDCtx: transform,
  });
  const compressor = symbols.ZSTD_createCCtx();
  const decompressor = symbols.ZSTD_createDCtx();
  symbols.ZSTD_CCtx_setParameter(compressor, Parameter.LEVEL, LEVEL);
  symbols.ZSTD_CCtx_setParameter(compressor, Parameter.CHECKSUM, 1);
  return {
    compress(bytes: Bytes, into: Bytes, prefix?: Bytes): number {
      if (prefix !== undefined) symbols.ZSTD_CCtx_refPrefix(compressor, prefix, prefix.length);
      return Math.max(-1, symbols.ZSTD_compress2(compressor, into, into.length, bytes, bytes.length));
    },
    decompress(frame: Bytes, into: Bytes, prefix?: Bytes): number {
      if (prefix !== undefined) symbols.ZSTD_DCtx_refPrefix(decompressor, prefix, prefix.length);
      return Math.max(-1, symbols.ZSTD_decompressDCtx(decompressor, into, into.length, frame, frame.length));
    },
  };
}

/** Deno's zstd takes no prefix, so this makes a frame whose first block holds it, without a checksum. See RFC 8878. */
function withPrefixBlock(frame: Uint8Array, prefix: Uint8Array): Uint8Array {
  const descriptor = frame[4] ?? 0;
  const hasWindowByte = (descriptor & 0x20) === 0;
  const sizeFieldBytes = descriptor >> 6 === 0 ? Number(!hasWindowByte) : 1 << (descriptor >> 6);
  const blocks = frame.subarray(5 + Number(hasWindowByte) + sizeFieldBytes, -CHECKSUM_BYTES);
  const rawBlock = prefix.length << 3;
  const head = [...frame.subarray(0, 4), 0, WINDOW_512_KIB, rawBlock, rawBlock >> 8, rawBlock >> 16];
  const joined = new Uint8Array(head.length + prefix.length + blocks.length);
  joined.set(head);
  joined.set(prefix, head.length);
  joined.set(blocks, head.length + prefix.length);
  return joined;
}

/** Deno's own zstd: the same frames, for more start-up time and memory. */
export function builtinZstd(): Zstd {
  const zlib = process.getBuiltinModule("node:zlib");
  const params = { [Parameter.LEVEL]: LEVEL, [Parameter.CHECKSUM]: 1 };
  const attempt = (into: Uint8Array, transform: () => Uint8Array): number => {
    try {
      const result = transform();
      into.set(result);
      return result.length;
    } catch {
      return -1;
    }
  };
  return {
    compress: (bytes, into) => attempt(into, () => zlib.zstdCompressSync(bytes, { params })),
    decompress: (frame, into, prefix) =>
      attempt(into, () => {
        const prefixBytes = prefix?.length ?? 0;
        const whole = prefix === undefined ? frame : withPrefixBlock(frame, prefix);
        return zlib.zstdDecompressSync(whole, { maxOutputLength: prefixBytes + into.length || 1 }).subarray(
          prefixBytes,
        );
      }),
  };
}

let chosen: Zstd | undefined;

/** libzstd where the system has it, else Deno's. */
export function zstd(): Zstd {
  try {
    return chosen ??= systemZstd();
  } catch {
    return chosen = builtinZstd();
  }
}
