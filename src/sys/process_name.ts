import { bindLibc, cString } from "./libc.ts";

const libc = bindLibc({ prctl: { parameters: ["i32", "buffer"], result: "i32" } });

const PR_SET_NAME = 15;

/** Has ps, top and pgrep show this name, of at most 15 bytes, instead of the runtime's. Call it on the main thread. */
export function setProcessName(name: string): void {
  libc().prctl(PR_SET_NAME, cString(name));
}
