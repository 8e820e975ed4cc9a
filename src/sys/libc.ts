import { Errno } from "./errno.ts";

let errnoCell: Int32Array | undefined;

function mapErrno(): Int32Array {
  const { symbols } = Deno.dlopen("libc.so.6", { __errno_location: { parameters: [], result: "pointer" } });
  return new Int32Array(Deno.UnsafePointerView.getArrayBuffer(symbols.__errno_location()!, 4));
}

/**
 * Declares libc functions and binds them at first use, so that a tool pays only for what it calls.
 *
 * Declare `size_t` as `u32` and `ssize_t` as `i32`: 64-bit types leave V8's fast call path, at ten times the cost.
 */
export function bindLibc<const S extends Deno.ForeignLibraryInterface>(
  functions: S,
): () => Deno.DynamicLibrary<S>["symbols"] {
  let bound: Deno.DynamicLibrary<S>["symbols"] | undefined;
  return () => {
    if (bound !== undefined) return bound;
    errnoCell ??= mapErrno();
    return bound = Deno.dlopen("libc.so.6", functions).symbols;
  };
}

/** The calling thread's errno. Read it straight after the call. */
export function lastErrno(): number {
  return errnoCell![0] || Errno.EIO;
}

/** Turns libc's -1 into a negative errno, which is how every function in this folder reports failure. */
export function orErrno(result: number): number {
  return result < 0 ? -lastErrno() : result;
}

/** Repeats a call that a signal interrupted. */
export function uninterrupted(call: () => number): number {
  for (;;) {
    const result = orErrno(call());
    if (result !== -Errno.EINTR) return result;
  }
}

/** Whether FFI can be used without a permission prompt, which would hang a program that only logs. */
export function mayUseFfi(): boolean {
  return Deno.permissions.querySync({ name: "ffi" }).state === "granted";
}

const encoder = new TextEncoder();

/** UTF-8 with a final NUL. */
export function cString(text: string): Uint8Array<ArrayBuffer> {
  return encoder.encode(text + "\0");
}

/** The text at `pointer`, with invalid UTF-8 replaced. */
export function readCString(pointer: Deno.PointerObject, offset = 0): string {
  const view = new Deno.UnsafePointerView(pointer);
  const bytes: number[] = [];
  for (let byte; (byte = view.getUint8(offset + bytes.length)) !== 0;) bytes.push(byte);
  return new TextDecoder().decode(new Uint8Array(bytes));
}

/** The address of `bytes`, for a struct field. The caller keeps `bytes` alive. */
export function addressOf(bytes: Uint8Array): bigint {
  return Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes as Uint8Array<ArrayBuffer>));
}

/** Struct layouts and system call numbers differ between the two architectures that Deno supports. */
export const IS_X86_64: boolean = Deno.build.arch === "x86_64";
