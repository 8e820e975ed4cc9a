import manifest from "../../../deno.json" with { type: "json" };
import { DlogError, messageOf, printable } from "../../model/errors.ts";
import { InvariantError } from "../../model/invariant.ts";
import { Errno } from "../../sys/errno.ts";
import { STDERR, STDOUT } from "../../sys/fd.ts";
import { fileStatus } from "../../sys/file_system.ts";
import { environmentVariable } from "../../sys/process.ts";
import { ignoreUserSignals } from "../../sys/signals.ts";
import { check, SystemError } from "../../sys/system_error.ts";
import { type Arguments, getopt, type OptionTable } from "./getopt.ts";
import { helpText, type ToolDescription } from "./help.ts";
import { stdio } from "./stdio.ts";

export const VERSION: string = manifest.version;

/** An executable. `run` returns the exit status, or nothing for 0. */
export interface Tool<T extends OptionTable = OptionTable> extends ToolDescription<T> {
  run(args: Arguments<keyof T & string>): void | number | Promise<void | number>;
}

/** The options that every tool has. */
export const COMMON_OPTIONS = {
  help: { short: "h", help: "print this help" },
  version: { help: "print the version" },
} as const;

const encoder = new TextEncoder();

/** Writes to stdout. If its reader has gone, the tool ends silently with 0. */
export function print(text: string | Uint8Array): void {
  check(stdio().write(STDOUT, typeof text === "string" ? encoder.encode(text) : text), "write to stdout");
}

/** Writes one line to stderr, after the tool's name. */
export function warn(toolName: string, message: string): void {
  stdio().write(STDERR, encoder.encode(`${toolName}: ${printable(message)}\n`));
}

/** Errors that neither bad input nor a failing system should cause. */
const BUGS = [InvariantError, TypeError, RangeError, ReferenceError];

/** Writes the error and its stack to stderr, for a bug report. */
function reportBug(toolName: string, error: Error): void {
  warn(toolName, `internal error: ${error.name}: ${error.message}`);
  const frames = error.stack?.match(/^ +at .*/gm) ?? [];
  stdio().write(STDERR, encoder.encode(frames.map((frame) => `${printable(frame)}\n`).join("")));
}

/** The defaults would lead to the system's log, which is what the variable was set to avoid. */
function warnOfMissingConfig(toolName: string): void {
  const path = environmentVariable("DLOG_CONFIG_PATH");
  if (path === undefined || [path, `${path}.d`].some((name) => fileStatus(name) !== -Errno.ENOENT)) return;
  warn(toolName, `DLOG_CONFIG_PATH names ${path}, which does not exist, so the defaults are used`);
}

/** Runs a tool, and turns a failure into a line on stderr. */
export async function exitStatus<T extends OptionTable>(
  tool: Tool<T>,
  words: readonly string[],
): Promise<number> {
  try {
    const args = getopt({ ...tool.options, ...COMMON_OPTIONS }, words, tool);
    if (args.has("help")) print(helpText({ ...tool, options: { ...tool.options, ...COMMON_OPTIONS } }));
    else if (args.has("version")) print(`${tool.name} ${VERSION}\n`);
    else {
      warnOfMissingConfig(tool.name);
      return await tool.run(args as Arguments<keyof T & string>) ?? 0;
    }
    return 0;
  } catch (error) {
    if (error instanceof SystemError && error.errno === Errno.EPIPE) return 0;
    if (error instanceof Error && BUGS.some((kind) => error instanceof kind)) {
      reportBug(tool.name, error);
      return 1;
    }
    const isUsage = error instanceof DlogError && error.code === "invalid-argument";
    warn(tool.name, messageOf(error) + (isUsage ? `; see '${tool.name} --help'` : ""));
    return isUsage ? 2 : 1;
  }
}

/** Runs a tool on the process's arguments, and exits. */
export async function main<T extends OptionTable>(tool: Tool<T>): Promise<never> {
  ignoreUserSignals();
  Deno.exit(await exitStatus(tool, Deno.args));
}
