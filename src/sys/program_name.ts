import { readSmallFile } from "./file_system.ts";

const MAX_COMMAND_LINE_BYTES = 16 * 1024;
/** The kernel cuts a process's name to this. */
const SHORT_NAME_BYTES = 15;
/** A script's name says more than its interpreter's. */
const INTERPRETER = /^(deno|node|python[\d.]*|perl|(ba|da)?sh)$/;
const INLINE_CODE = ["-c", "-e", "eval"];

/** These become the program that their command line names. Each has the options whose value is the next word. */
const LAUNCHERS: ReadonlyMap<string, RegExp> = new Map([
  ["dlog_redirect_stdout", /^--(?:out|err)\w+$/],
  ["stdbuf", /^-[ioe]$/],
  ["env", /^-[uC]$/],
  ["nice", /^-n$/],
]);

/** One of a process's files in /proc, or "". */
export function procText(pid: number, name: string): string {
  const bytes = readSmallFile(`/proc/${pid}/${name}`, MAX_COMMAND_LINE_BYTES);
  return typeof bytes === "number" ? "" : new TextDecoder().decode(bytes);
}

function baseName(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** What people call the program that has this name in the kernel, and this command line. */
export function nameOfCommand(shortName: string, commandLine: readonly string[]): string {
  let name = ownName(shortName, commandLine);
  let at = commandLine.findIndex((word) => baseName(word) === name);
  for (let hasValue; at >= 0 && (hasValue = LAUNCHERS.get(name.replace(/\.ts$/, ""))) !== undefined;) {
    for (at++; /^-|^\w+=/.test(commandLine[at] ?? ""); at++) if (hasValue.test(commandLine[at]!)) at++;
    if (!commandLine[at]) break;
    name = ownName(baseName(commandLine[at]!), commandLine.slice(at));
  }
  return name;
}

function ownName(shortName: string, [command = "", ...words]: readonly string[]): string {
  if (!INTERPRETER.test(shortName)) {
    const isCut = shortName.length === SHORT_NAME_BYTES && baseName(command).startsWith(shortName);
    return isCut ? baseName(command) : shortName;
  }
  const script = words.find((word) =>
    INLINE_CODE.includes(word) || (word !== "run" && !word.startsWith("-"))
  );
  return script === undefined || INLINE_CODE.includes(script) ? shortName : baseName(script) || shortName;
}

export function commandLine(pid: number): string[] {
  return procText(pid, "cmdline").split("\0").slice(0, -1);
}

/** The name of a running process, or "" if there is none to be seen. */
export function programName(pid: number): string {
  const name = procText(pid, "comm").replace(/\n$/, "");
  const needsCommand = name.length === SHORT_NAME_BYTES || INTERPRETER.test(name);
  return needsCommand ? nameOfCommand(name, commandLine(pid)) : name;
}

/** Names for the senders of datagrams, who have no connection to keep one with. */
export class RecentProgramNames {
  readonly #byPid = new Map<number, string>();
  #second = 0;

  /** A name is trusted only within one second of the clock, since a pid can be used again. */
  of(pid: number, nowSec: number): string {
    if (nowSec !== this.#second) this.#byPid.clear();
    this.#second = nowSec;
    const name = this.#byPid.get(pid) ?? programName(pid);
    this.#byPid.set(pid, name);
    return name;
  }
}
