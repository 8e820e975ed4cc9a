import { bindLibc } from "./libc.ts";

const libc = bindLibc({ malloc_trim: { parameters: ["u32"], result: "i32" } });

/**
 * Gives the system back what has been freed, such as the megabytes that parsing the program took. Garbage is collected
 * first where V8 has `--expose-gc`. It takes some milliseconds.
 */
export function releaseFreeMemory(): void {
  Reflect.get(globalThis, "gc")?.({ type: "major", flavor: "last-resort" });
  trimHeap();
}

/** Gives back the free pages in the middle of malloc's heap, which it would keep for ever. */
export function trimHeap(): void {
  libc().malloc_trim(0);
}
