import { Errno } from "./errno.ts";

const LIBC = "libc.so.6";

type Functions = Readonly<Record<string, Deno.ForeignFunction>>;
type Bound<S extends Functions> = Deno.DynamicLibrary<S>["symbols"];

let errnoCell: Int32Array | undefined;
let confirmedErrno = 0;

/** The same functions as `Deno.dlopen` gives, without the fast path that it compiles for each. */
function bindUncompiled<S extends Functions>(functions: S): Bound<S> {
  const rows = Object.entries(functions);
  const addresses = rows.map(([key, { name = key }]) => [key, { name, type: "pointer" }] as const);
  const { symbols } = Deno.dlopen(LIBC, Object.fromEntries(addresses));
  return Object.fromEntries(rows.map(([key, definition]) => {
    const pointer = new Deno.UnsafeFnPointer(
      symbols[key] as Deno.PointerObject<Deno.ForeignFunction>,
      definition,
    );
    return [key, pointer.call.bind(pointer)];
  })) as Bound<S>;
}

function mapErrno(): Int32Array {
  const { __errno_location } = bindUncompiled(
    { __errno_location: { parameters: [], result: "pointer" } } as const,
  );
  return new Int32Array(Deno.UnsafePointerView.getArrayBuffer(__errno_location()!, 4));
}

/**
 * Errors that are believed at once. The runtime's own calls do not leave them behind, and the kernel may report one
 * only once. A call that was interrupted is its caller's to repeat.
 */
const BELIEVED: readonly number[] = [
  Errno.EINTR,
  Errno.EIO,
  Errno.ENOSPC,
  Errno.EPIPE,
  Errno.ECONNRESET,
  Errno.EINPROGRESS,
  Errno.EDQUOT,
];
/** These have had their effect even when they fail. */
const UNREPEATABLE = ["close", "closedir", "fsync", "fdatasync"];
const MAX_REPEATS = 3;

/**
 * Follows up a call that has just failed. The runtime can overwrite errno before it is read, and cannot be asked to
 * save it. So the call is repeated until it succeeds or gives the same error twice in a row.
 */
function confirmFailure<T>(failure: T, call: () => T, hasFailed: (result: T) => boolean, repeats: number): T {
  confirmedErrno = errnoCell![0]!;
  for (let left = repeats; left > 0 && !BELIEVED.includes(confirmedErrno); left--) {
    const result = call();
    const errno = errnoCell![0]!;
    if (!hasFailed(result)) return result;
    if (errno === confirmedErrno) break;
    confirmedErrno = errno;
  }
  return failure;
}

/** Makes a call that returns a pointer, so that {@link lastErrno} is right if it fails. Other calls need no help. */
export function callForPointer(
  call: () => Deno.PointerValue,
  hasFailed: (result: Deno.PointerValue) => boolean = (result) => result === null,
): Deno.PointerValue {
  const result = call();
  return hasFailed(result) ? confirmFailure(result, call, hasFailed, MAX_REPEATS) : result;
}

type Call = (...parameters: unknown[]) => unknown;

const isMinusOne = (result: unknown): boolean => result === -1 || result === -1n;

function confirming(name: string, call: Call): Call {
  // This cannot fail, and is the one call that is cheap enough for a wrapper to show.
  if (name === "clock_gettime") return call;
  const repeats = UNREPEATABLE.includes(name) ? 0 : MAX_REPEATS;
  const followUp = (failure: unknown, ...parameters: unknown[]): unknown =>
    confirmFailure(failure, () => call(...parameters), isMinusOne, repeats);
  return (...parameters) => {
    const result = call(...parameters);
    return isMinusOne(result) ? followUp(result, ...parameters) : result;
  };
}

/** Binds the functions so that each failure's errno is confirmed. errno is mapped first, since that overwrites it. */
function bindWithErrno<S extends Functions>(functions: S, bind: (functions: S) => Bound<S>): Bound<S> {
  errnoCell ??= mapErrno();
  const calls = Object.entries(bind(functions) as Record<string, Call>);
  return Object.fromEntries(
    calls.map(([key, call]) => [key, confirming(key, call)]),
  ) as Bound<S>;
}

/**
 * Declares libc functions, which are bound at first use, so that a tool pays only for what it calls. A call takes
 * about a microsecond more than one that {@link bindHotLibc} declares, and binding 0.4 ms less for each function.
 */
export function bindLibc<const S extends Functions>(functions: S): () => Bound<S> {
  let bound: Bound<S> | undefined;
  return () => bound ??= bindWithErrno(functions, bindUncompiled);
}

/**
 * As {@link bindLibc}, for functions that are called for each entry or batch. Declare `size_t` as `u32` and `ssize_t`
 * as `i32`: 64-bit types leave V8's fast call path, at ten times the cost.
 */
export function bindHotLibc<const S extends Functions>(functions: S): () => Bound<S> {
  let bound: Bound<S> | undefined;
  return () => bound ??= bindWithErrno(functions, () => Deno.dlopen(LIBC, functions).symbols);
}

/** The errno of this thread's last call that failed. */
export function lastErrno(): number {
  return confirmedErrno || Errno.EIO;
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
