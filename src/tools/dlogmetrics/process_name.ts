import { readSmallFile } from "../../sys/file_system.ts";

const MAX_COMMAND_LINE_BYTES = 16 * 1024;
/** A script's name says more than its interpreter's. */
const INTERPRETER = /^(deno|node|python[\d.]*|perl|(ba|da)?sh)$/;
const INLINE_CODE = ["-c", "-e", "eval"];

function procText(pid: number, name: string): string | undefined {
  const bytes = readSmallFile(`/proc/${pid}/${name}`, MAX_COMMAND_LINE_BYTES);
  return typeof bytes === "number" ? undefined : new TextDecoder().decode(bytes);
}

/** The name of a running process, or nothing if there is none to be seen. */
export function processName(pid: number): string | undefined {
  const name = procText(pid, "comm")?.replace(/\n$/, "");
  if (name === undefined || !INTERPRETER.test(name)) return name;
  const words = procText(pid, "cmdline")?.split("\0").slice(1) ?? [];
  const script = words.find((word) =>
    INLINE_CODE.includes(word) || (word !== "run" && !word.startsWith("-"))
  );
  return script === undefined || INLINE_CODE.includes(script) ? name : script.split("/").at(-1) || name;
}
