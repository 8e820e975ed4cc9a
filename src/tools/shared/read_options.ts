// dlogutil's command line. The daemon parses the same language in its `dlog_logger_conf_ID` lines.
import type { Config } from "../../config/config.ts";
import { BUFFERS, DEFAULT_BUFFERS } from "../../model/buffer.ts";
import { messageOf, usageError } from "../../model/errors.ts";
import { DISPLAY_NAMES, type DisplayName } from "../../model/layout_names.ts";
import { TIMESTAMPS } from "../../model/timestamp.ts";
import { type Modifier, MODIFIERS } from "../../print/layouts.ts";
import { checkBufferName } from "../../query/buffers.ts";
import type { Query, ToolQuery } from "../../query/query.ts";
import type { RotationOptions } from "../../rotate/rotating_file.ts";
import { type Arguments, parseChoice } from "./getopt.ts";
import { splitSavedFiles, warnOfUnparsed } from "./saved_files.ts";
import { parseSelection, SELECTION_OPTIONS } from "./selection_options.ts";
import { parseTimeRange } from "./time_range.ts";

const ORDERS = [...TIMESTAMPS, "default"] as const;
const FORMATS = [...DISPLAY_NAMES, ...MODIFIERS] as const;
const COLOR_MODES = ["auto", "always", "never"] as const;
const DEFAULT_ROTATED_FILES = 4;
const MAX_ROTATED_FILES = 1000;
const MAX_CONTEXT = 100_000;

export const DLOGUTIL_OPTIONS = {
  dump: { short: "d", help: "print the stored entries and exit" },
  monitor: { short: "m", help: "print only new entries" },
  tail: { short: "t", value: "N", help: "print the newest N entries that match, and exit" },
  "tail-follow": { short: "T", value: "N", help: "print the newest N entries that match, then new ones" },
  buffer: {
    short: "b",
    value: "NAME",
    choices: [...BUFFERS, "all"],
    help: `${BUFFERS.join(", ")} or all; repeatable, or a comma list (default: ${DEFAULT_BUFFERS.join(",")})`,
  },
  clear: { short: "c", help: "clear the buffers and exit" },
  "buffer-size": { short: "g", help: "print each buffer's capacity and usage, and exit" },
  format: {
    short: "v",
    value: "FORMAT",
    choices: FORMATS,
    help: `${DISPLAY_NAMES.join(", ")}; repeat it for the modifiers ${MODIFIERS.join(", ")}`,
  },
  silent: { short: "s", help: "hide every tag that no filterspec names" },
  tag: { value: "TEXT", help: "show this tag, whatever characters it has; repeatable" },
  ...SELECTION_OPTIONS,
  regex: { value: "RE", help: "only messages that match this JavaScript regular expression, case and all" },
  "after-context": {
    short: "A",
    value: "N",
    help: "also N entries after each match of --query, --grep or --regex",
  },
  "before-context": { short: "B", value: "N", help: "also N entries before each" },
  context: { short: "C", value: "N", help: "also N entries before and after each" },
  "cursor-file": { value: "FILE", help: "start after the position in FILE, and leave the new one there" },
  since: {
    value: "TIME",
    help: "only entries from TIME on: an age such as 10m, a date and time, or epoch seconds",
  },
  until: { value: "TIME", help: "only entries up to TIME" },
  "max-count": { value: "N", help: "stop after N entries" },
  "sort-by": { value: "ORDER", choices: ORDERS, help: ORDERS.join(", ") },
  "sort-size": { short: "u", value: "N", help: "hold back up to N entries for sorting; 0 turns sorting off" },
  "output-buffer": {
    short: "e",
    value: "N",
    help: "hold back up to N bytes of output; 0 writes each entry at once",
  },
  file: { short: "f", value: "FILE", help: "append to FILE instead of printing" },
  "rotate-kbytes": { short: "r", value: "KB", help: "rotate FILE when it reaches KB kibibytes" },
  "rotate-count": {
    short: "n",
    value: "N",
    help: `keep FILE.1 (the newest) to FILE.N (default: ${DEFAULT_ROTATED_FILES})`,
  },
  boot: { value: "N", help: "read a boot from disk: 0 is this one, -1 the one before; or give its id" },
  last: { short: "L", help: "read the boot before this one, as --boot -1" },
  "list-boots": { help: "list the boots on disk, with their times and how they ended, and exit" },
  dumpfile: {
    value: "FILE",
    help: "read saved logs, or - for stdin, instead of the live one; several are merged",
  },
  color: {
    value: "WHEN",
    choices: COLOR_MODES,
    help: "colour by priority: auto (on a terminal), always or never",
  },
} as const;

export type DlogutilArguments = Arguments<keyof typeof DLOGUTIL_OPTIONS>;

/** What a command line asks to be read, and how it is to be written. */
export interface ReadCommand {
  query: ToolQuery;
  layout: DisplayName;
  modifiers: Set<Modifier>;
  color: (typeof COLOR_MODES)[number];
  output: RotationOptions | undefined;
}

/** Pairs of options that contradict each other. */
const CONFLICTS = [
  ["monitor", "dump"],
  ["monitor", "tail"],
  ["monitor", "tail-follow"],
  ["monitor", "dumpfile"],
  ["tail", "tail-follow"],
  ["cursor-file", "dumpfile"],
  ["cursor-file", "clear"],
  ["cursor-file", "buffer-size"],
  ...(["boot", "last", "list-boots"] as const).flatMap((name) =>
    (["monitor", "clear", "buffer-size"] as const).map((other) => [name, other] as const)
  ),
  ["boot", "last"],
  ["dumpfile", "clear"],
  ["dumpfile", "buffer-size"],
] as const;

function commaLists(values: string[]): string[] {
  return values.flatMap((list) => list.split(",")).map((name) => name.trim());
}

function parseBuffers(lists: string[]): Query["buffers"] {
  const names = commaLists(lists).map((name) => name.toLowerCase());
  const buffers = names.filter((name) => name !== "all").map(checkBufferName);
  return names.includes("all") ? "all" : buffers.length > 0 ? buffers : undefined;
}

export function parseRegex(source: string | undefined): RegExp | undefined {
  try {
    return source === undefined ? undefined : new RegExp(source);
  } catch (error) {
    throw usageError(`--regex: ${messageOf(error)}`);
  }
}

function parseQuery(args: DlogutilArguments): ToolQuery {
  const context = args.integer("context", 0, MAX_CONTEXT);
  const boot = args.text("boot");
  const { files, specs } = splitSavedFiles("dlogutil", args);
  const log = {
    file: files,
    boot: args.has("last") ? -1 : boot !== undefined && /^-?\d{1,9}$/.test(boot) ? Number(boot) : boot,
  };
  return {
    buffers: parseBuffers(args.all("buffer")),
    ...log,
    onUnparsed: warnOfUnparsed("dlogutil"),
    mode: args.has("dump") || args.has("tail") ? "dump" : args.has("monitor") ? "monitor" : "continuous",
    filter: [...args.has("silent") ? ["*:S"] : [], ...specs].join(" "),
    tags: args.all("tag"),
    ...parseSelection(args),
    regex: parseRegex(args.text("regex")),
    before: args.integer("before-context", 0, MAX_CONTEXT) ?? context,
    after: args.integer("after-context", 0, MAX_CONTEXT) ?? context,
    ...parseTimeRange(log, ["--since", args.text("since")], ["--until", args.text("until")]),
    tail: args.integer("tail", 0) ?? args.integer("tail-follow", 0),
    maxCount: args.integer("max-count", 0),
    sortBy: args.choice("sort-by", ORDERS),
    sortSize: args.integer("sort-size", 0),
  };
}

/** The file that `-f`, `-r` and `-n` describe. */
export function parseOutput(
  args: Pick<Arguments<"file" | "rotate-kbytes" | "rotate-count">, "has" | "text" | "integer">,
): RotationOptions | undefined {
  const path = args.text("file");
  const rotateBytes = (args.integer("rotate-kbytes", 0) || Infinity) * 1024;
  const keep = args.integer("rotate-count", 0, MAX_ROTATED_FILES) ?? DEFAULT_ROTATED_FILES;
  if (path === undefined && args.has("rotate-kbytes")) {
    throw usageError("-r needs a file to rotate: add -f FILE");
  }
  return path === undefined ? undefined : { path, rotateBytes, keep };
}

export function parseReadCommand(args: DlogutilArguments, config: Config): ReadCommand {
  for (const [first, second] of CONFLICTS) {
    if (args.has(first) && args.has(second)) {
      throw usageError(`--${first} and --${second} cannot be used together`);
    }
  }
  const formats = commaLists(args.all("format")).map((name) => parseChoice("-v", name, FORMATS));
  const configured = config.get("util_default_format");
  return {
    query: parseQuery(args),
    // A file is for reading back.
    layout: formats.findLast((name): name is DisplayName => DISPLAY_NAMES.includes(name as DisplayName)) ??
      (configured === "pretty" && args.has("file") ? "brief" : configured),
    modifiers: new Set(MODIFIERS.filter((name) => formats.includes(name))),
    color: args.choice("color", COLOR_MODES) ?? "auto",
    output: parseOutput(args),
  };
}
