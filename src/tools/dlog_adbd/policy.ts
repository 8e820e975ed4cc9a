// What a host may ask of logcat and dlogutil. An option that is not named here is refused.
import { usageError } from "../../model/errors.ts";
import { LAYOUT_NAMES } from "../../model/layout_names.ts";
import { MODIFIERS } from "../../print/layouts.ts";
import { LAYOUT_CHOICES, listed, MODIFIER_CHOICES } from "../logcat/options.ts";
import { type Arguments, getopt } from "../shared/getopt.ts";
import { COMMON_OPTIONS, type Tool } from "../shared/tool.ts";

/** These cost little, and never block. */
const LIGHT = [
  ...[
    "help",
    "version",
    "dump",
    "monitor",
    "tail",
    "tail-follow",
    "max-count",
    "buffer",
    "buffer-size",
    "statistics",
  ],
  ...["silent", "tag", "name", "pid", "tid", "uid", "since", "until", "sort-by", "sort-size"],
  ...["format", "color", "dividers", "binary", "output-buffer"],
];
/** These can take any time or much memory. */
const HEAVY = [
  ...["regex", "grep", "query", "after-context", "before-context", "context"],
  ...["wrap", "boot", "last", "list-boots"],
];
const DESTRUCTIVE = ["clear", "set-buffer-size"];
/** Not `pretty`, which reads the whole log first, nor a time zone, which holds for the whole process. */
const LIGHT_FORMATS: readonly string[] = [
  ...LAYOUT_NAMES,
  ...MODIFIERS,
  ...LAYOUT_CHOICES,
  ...MODIFIER_CHOICES,
];
const MAX_LIGHT_ENTRIES = 1000;
/** Android applies none of these to `-B`, and adbkit counts on that. */
const TEXT_FILTERS = ["silent", "regex"];

/** A command line that is fit to run. */
export interface Permitted {
  words: string[];
  /** Whether it could hold up other hosts, and so needs a process of its own. */
  isHeavy: boolean;
}

function isHeavy([name, value]: [string, string]): boolean {
  if (name === "format") return listed([value]).some((word) => !LIGHT_FORMATS.includes(word.toLowerCase()));
  const holdsEntries = ["tail", "tail-follow", "sort-size"].includes(name) && /^\d+$/.test(value);
  return HEAVY.includes(name) || (holdsEntries && Number(value) > MAX_LIGHT_ENTRIES);
}

function adaptLogcat(args: Arguments<string>, logTags: string): void {
  const { options, operands } = args;
  if (operands.length === 0 && logTags !== "") operands.push(logTags);
  if (!args.has("binary")) return;
  operands.length = 0;
  options.splice(0, Infinity, ...options.filter(([name]) => !TEXT_FILTERS.includes(name)));
}

/** Throws on what a host may not do. The words are made anew from what was checked, so they can mean nothing else. */
export function permit(tool: Tool, words: string[], allowsClear: boolean, logTags: string): Permitted {
  const table = { ...tool.options, ...COMMON_OPTIONS } as Tool["options"];
  const args = getopt(table, words, tool);
  for (const [name] of args.options) {
    if (DESTRUCTIVE.includes(name) && !allowsClear) {
      throw usageError(`--${name} is refused, as this device's dlog_adbd was not started with --allow-clear`);
    }
    if (![...LIGHT, ...HEAVY, ...DESTRUCTIVE].includes(name)) {
      const advice = table[name]?.value === "FILE" ? "; keep files on the host, as with >" : "";
      throw usageError(`--${name} is not served to a host${advice}`);
    }
  }
  if (tool.name === "logcat") adaptLogcat(args, logTags);
  const options = args.options.map(([name, value]) =>
    table[name]?.value ? `--${name}=${value}` : `--${name}`
  );
  return { words: [...options, "--", ...args.operands], isHeavy: args.options.some(isHeavy) };
}
