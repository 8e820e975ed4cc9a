import { bindLibc } from "./libc.ts";

const libc = bindLibc({ strnlen: { parameters: ["buffer", "u32"], result: "u32" } });

/** How many of the first `length` bytes come before a NUL. For long runs, where libc is many times as fast. */
export function lengthBeforeNul(bytes: Uint8Array, length: number): number {
  return libc().strnlen(bytes as Uint8Array<ArrayBuffer>, length);
}
