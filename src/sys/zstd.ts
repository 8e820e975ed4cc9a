/** Single zstd frames with checksums. Each call returns the bytes written, or -1 if `into` is too small or the frame is damaged. */
export interface Zstd {
  compress(bytes: Uint8Array, into: Uint8Array): number;
  decompress(frame: Uint8Array, into: Uint8Array): number;
}

const LEVEL = 1;
const Parameter = { LEVEL: 100, CHECKSUM: 201 } as const;

/** The system's libzstd, 1.4 or later. It reuses one context and allocates nothing per call. */
export function systemZstd(): Zstd {
  // An error is a size_t just below 2^64, which reads as a negative i32.
  const transform = { parameters: ["pointer", "buffer", "u32", "buffer", "u32"], result: "i32" } as const;
  const { symbols } = Deno.dlopen("libzstd.so.1", {
    ZSTD_createCCtx: { parameters: [], result: "pointer" },
    ZSTD_createDCtx: { parameters: [], result: "pointer" },
    ZSTD_CCtx_setParameter: { parameters: ["pointer", "i32", "i32"], result: "i32" },
    ZSTD_compress2: transform,
    ZSTD_decompressDCtx: transform,
  });
  const compressor = symbols.ZSTD_createCCtx();
  const decompressor = symbols.ZSTD_createDCtx();
  symbols.ZSTD_CCtx_setParameter(compressor, Parameter.LEVEL, LEVEL);
  symbols.ZSTD_CCtx_setParameter(compressor, Parameter.CHECKSUM, 1);
  return {
    compress: (bytes: Uint8Array<ArrayBuffer>, into: Uint8Array<ArrayBuffer>) =>
      Math.max(-1, symbols.ZSTD_compress2(compressor, into, into.length, bytes, bytes.length)),
    decompress: (frame: Uint8Array<ArrayBuffer>, into: Uint8Array<ArrayBuffer>) =>
      Math.max(-1, symbols.ZSTD_decompressDCtx(decompressor, into, into.length, frame, frame.length)),
  };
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
    decompress: (frame, into) =>
      attempt(into, () => zlib.zstdDecompressSync(frame, { maxOutputLength: into.length || 1 })),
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
