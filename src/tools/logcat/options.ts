import { BUFFERS } from "../../model/buffer.ts";
import { usageError } from "../../model/errors.ts";
import { ANDROID_LAYOUTS, ANDROID_MODIFIERS } from "../../print/layouts.ts";
import { androidName } from "../../protocol/android/buffers.ts";
import type { Arguments } from "../shared/getopt.ts";
import { DLOGUTIL_OPTIONS } from "../shared/read_options.ts";

export const BUFFER_CHOICES: readonly string[] = [...BUFFERS.map(androidName), "default", "all"];
export const LAYOUT_CHOICES: readonly string[] = Object.keys(ANDROID_LAYOUTS);
export const MODIFIER_CHOICES: readonly string[] = ["color", ...ANDROID_MODIFIERS];

const NOT_SUPPORTED = "not supported: ";
const NO_PRUNE_LIST = `${NOT_SUPPORTED}there is no prune list; dlogctl limits noisy programs`;

export const LOGCAT_OPTIONS = {
  buffer: {
    short: "b",
    value: "NAME",
    choices: BUFFER_CHOICES,
    help: `${BUFFER_CHOICES.join(", ")}; repeatable, or a comma list (default: main,system,crash,kernel)`,
  },
  dump: DLOGUTIL_OPTIONS.dump,
  tail: {
    short: "t",
    value: "N|TIME",
    help: "print the newest N entries that match, or those since TIME, and exit",
  },
  "tail-follow": { short: "T", value: "N|TIME", help: "as -t, then print new entries" },
  "max-count": { ...DLOGUTIL_OPTIONS["max-count"], short: "m" },
  wrap: { help: "as -d; with -t TIME, first sleep until a buffer is about to wrap, or for two hours" },
  dumpfile: DLOGUTIL_OPTIONS.dumpfile,
  silent: DLOGUTIL_OPTIONS.silent,
  regex: { ...DLOGUTIL_OPTIONS.regex, short: "e" },
  pid: DLOGUTIL_OPTIONS.pid,
  uid: DLOGUTIL_OPTIONS.uid,
  format: {
    short: "v",
    value: "FORMAT",
    choices: [...LAYOUT_CHOICES, ...MODIFIER_CHOICES],
    help: `${LAYOUT_CHOICES.join(", ")} (default: threadtime); repeat it for the modifiers ` +
      `${MODIFIER_CHOICES.join(", ")}, or a zone such as Asia/Seoul`,
  },
  dividers: { short: "D", help: "print a divider at every change of buffer" },
  binary: { short: "B", help: "write logger_entry records instead of text" },
  file: { ...DLOGUTIL_OPTIONS.file, help: "append to FILE, going on from the newest entry in it" },
  "rotate-kbytes": DLOGUTIL_OPTIONS["rotate-kbytes"],
  "rotate-count": DLOGUTIL_OPTIONS["rotate-count"],
  clear: { short: "c", help: "clear the buffers, or with -f remove the files, and exit" },
  "buffer-size": DLOGUTIL_OPTIONS["buffer-size"],
  "set-buffer-size": {
    short: "G",
    value: "SIZE",
    help: "resize the buffers, to between 64K and 256M, and exit",
  },
  statistics: { short: "S", help: "print what the buffers hold and who logs most, and exit" },
  last: { short: "L", help: "print the log of the boot before this one, and exit" },
  prune: { short: "p", help: NO_PRUNE_LIST },
  "set-prune": { short: "P", value: "LIST", help: NO_PRUNE_LIST },
  print: { help: `${NOT_SUPPORTED}-e always hides what does not match` },
  proto: { help: `${NOT_SUPPORTED}use -B, or dlogutil -v json` },
  id: { value: "ID", help: `${NOT_SUPPORTED}remove old files with -c -f FILE` },
} as const;

type Name = keyof typeof LOGCAT_OPTIONS;
export type LogcatArguments = Arguments<Name>;

const CONTROLS = ["buffer-size", "set-buffer-size", "statistics"] as const;
/** Each option, and those that contradict it. */
const CONFLICTS: readonly (readonly [Name, readonly Name[]])[] = [
  ["tail", ["max-count", "tail-follow"]],
  ["file", CONTROLS],
  ["last", ["clear", "buffer-size", "set-buffer-size", "wrap"]],
  ["dumpfile", ["clear", "buffer-size", "set-buffer-size", "wrap"]],
];

function flag(name: Name): string {
  const spec = LOGCAT_OPTIONS[name];
  return "short" in spec ? `-${spec.short} (--${name})` : `--${name}`;
}

/** Throws on options that are not supported, or not together. */
export function checkOptions(args: LogcatArguments): void {
  for (const [name] of args.options) {
    const { help } = LOGCAT_OPTIONS[name];
    if (help.startsWith(NOT_SUPPORTED)) throw usageError(`${flag(name)} is ${help}`);
  }
  for (const [name, others] of CONFLICTS) {
    const other = others.find((other) => args.has(other));
    if (args.has(name) && other) throw usageError(`${flag(name)} and ${flag(other)} cannot be used together`);
  }
  if (args.all("pid").length > 1) throw usageError("--pid can be given only once");
}

/** The words of lists, split as logcat splits them. */
export function listed(lists: readonly string[]): string[] {
  return lists.flatMap((list) => list.split(/[,:;\s]+/)).filter((word) => word !== "");
}
