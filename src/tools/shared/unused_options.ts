// What a reading tool accepts, because scripts have always given it, although it does not do what it seems to.
import { usageError } from "../../model/errors.ts";
import { STDOUT } from "../../sys/fd.ts";
import type { Arguments } from "./getopt.ts";
import { stdio } from "./stdio.ts";
import { warn } from "./tool.ts";

type AnyArguments = Arguments<string>;

/** Options that choose entries. */
const FILTERS = [
  ...["silent", "tag", "name", "pid", "tid", "uid", "query", "grep", "regex"],
  ...["since", "until", "tail", "tail-follow", "max-count"],
];
/** Options of which only the last counts, and how to give several. */
const SINGLE = new Map([
  ["regex", "write 'A|B' for either"],
  ["grep", "write 'A|B' for either"],
  ["query", "write 'A | B' for either, or 'A B' for both"],
  ["tid", "--query tid:A,B takes several"],
  ["file", "it writes one file"],
]);

function firstFilter(args: AnyArguments): string | undefined {
  const name = FILTERS.find((name) => args.has(name));
  return args.operands.length > 0 ? `'${args.operands[0]}'` : name && `--${name}`;
}

function* problems(args: AnyArguments): Generator<string> {
  const filter = firstFilter(args);
  if (filter !== undefined && !args.has("statistics")) {
    const problem = `-c clears whole buffers, and ${filter} does not narrow that`;
    if (args.has("clear") && stdio().isTerminal(STDOUT)) {
      throw usageError(`${problem}, so nothing was cleared`);
    }
    if (args.has("clear")) yield problem;
    else if (args.has("buffer-size")) yield `-g prints the buffers' sizes, so ${filter} has no effect`;
  }
  if (args.has("rotate-count") && !args.has("file")) {
    yield "-n is the number of rotated files, and has no effect without -f; -t N prints the last N entries";
  } else if (args.has("rotate-count") && !args.has("rotate-kbytes") && !args.has("clear")) {
    yield "-n has no effect without -r, since the file is never rotated";
  }
  if (args.text("file")?.startsWith("-")) {
    yield `-f writes to a file, here '${args.text("file")}'; following needs no option`;
  }
}

export function warnOfRepeats(toolName: string, args: AnyArguments): void {
  for (const [name, advice] of SINGLE) {
    if (new Set(args.all(name)).size > 1) warn(toolName, `only the last --${name} counts; ${advice}`);
  }
}

/** Warns of each option that has no effect. At a terminal it throws on a filter beside `-c`. */
export function warnOfUnusedOptions(toolName: string, args: AnyArguments): void {
  for (const problem of problems(args)) warn(toolName, problem);
  warnOfRepeats(toolName, args);
}
