import { addressOf, bindLibc, cString, orErrno } from "./libc.ts";

const libc = bindLibc({ execv: { parameters: ["buffer", "buffer"], result: "i32" } });

/** Runs the program at `command[0]` in place of this one. It returns only with a negative errno. */
export function replaceProcess(command: readonly string[]): number {
  const words = command.map(cString);
  const pointers = new BigUint64Array([...words.map(addressOf), 0n]);
  return orErrno(libc().execv(words[0]!, pointers));
}
