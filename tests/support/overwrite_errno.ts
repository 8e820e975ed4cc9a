// Import this before anything from src/. It plays a runtime that overwrites errno after a call has failed: every
// third failure leaves the number in DLOG_TEST_ERRNO instead, starting with the first.
const { __errno_location } = Deno.dlopen("libc.so.6", {
  __errno_location: { parameters: [], result: "pointer" },
}).symbols;
const errno = new Int32Array(Deno.UnsafePointerView.getArrayBuffer(__errno_location()!, 4));
const wrongErrno = Number(Deno.env.get("DLOG_TEST_ERRNO"));

function overwriting(call: (...parameters: unknown[]) => unknown) {
  let failures = 0;
  return function (this: unknown, ...parameters: unknown[]) {
    const result = call.apply(this, parameters);
    const isPointer = typeof result === "object" && !(result instanceof Promise);
    const value = isPointer
      ? BigInt.asIntN(64, Deno.UnsafePointer.value(result as Deno.PointerValue))
      : result;
    if ((value === -1 || value === -1n || result === null) && failures++ % 3 === 0) errno[0] = wrongErrno;
    return result;
  };
}

const { dlopen, UnsafeFnPointer } = Deno;
Object.assign(Deno, {
  dlopen(name: string, functions: Deno.ForeignLibraryInterface) {
    const symbols = Object.entries(dlopen(name, functions).symbols)
      .map(([key, symbol]) => [key, typeof symbol === "function" ? overwriting(symbol) : symbol]);
    return { symbols: Object.fromEntries(symbols) };
  },
  UnsafeFnPointer: class extends UnsafeFnPointer<Deno.ForeignFunction> {
    override call = overwriting(UnsafeFnPointer.prototype.call);
  },
});
