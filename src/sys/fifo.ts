import { changeMode } from "./file_system.ts";
import { bindLibc, cString, orErrno } from "./libc.ts";

const libc = bindLibc({ mkfifo: { parameters: ["buffer", "u32"], result: "i32" } });

/** Makes a named pipe with exactly `mode`. */
export function makeFifo(path: string, mode: number): number {
  return orErrno(libc().mkfifo(cString(path), 0o600)) || changeMode(path, mode);
}
