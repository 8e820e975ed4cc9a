import { openReader } from "../../backends/readers.ts";
import { type Config, loadConfig } from "../../config/config.ts";
import { bufferId } from "../../model/buffer.ts";
import { Step } from "../../model/entry_source.ts";
import { forEachBuffer } from "../../query/buffers.ts";
import { RunningQuery } from "../../query/running_query.ts";
import { EntryFilter } from "../../query/select.ts";
import { STDOUT } from "../../sys/fd.ts";
import { printEntries, type PrintOptions } from "../shared/print_entries.ts";
import {
  DLOGUTIL_OPTIONS,
  type DlogutilArguments,
  parseReadCommand,
  type ReadCommand,
} from "../shared/read_options.ts";
import { QUERY_NOTE } from "../shared/selection_options.ts";
import { stdio } from "../shared/stdio.ts";
import { warnIfSwitchedOff } from "../shared/switched_off.ts";
import { print, type Tool, warn } from "../shared/tool.ts";
import { warnOfUnusedOptions } from "../shared/unused_options.ts";
import { printBoots } from "./boots.ts";
import { CursorFile } from "./cursor_file.ts";
import { HINTS } from "./hints.ts";
import { formatterFor } from "./layout.ts";
import { warningsOf } from "./warnings.ts";

/** The first part of each line is Tizen 3's, which scripts may match. */
function printSizes(config: Config, { query }: ReadCommand): void {
  const backend = openReader(config);
  forEachBuffer(backend, query.buffers, (name) => {
    const { capacityBytes, usedBytes, entries } = backend.usage(name);
    const used = `${Math.ceil(usedBytes / 1024)} KB used${
      entries === undefined ? "" : ` by ${entries} entries`
    }`;
    print(`Buffer #${bufferId(name)} (${name}) has size ${Math.floor(capacityBytes / 1024)} KB, ${used}\n`);
  });
}

/** Saves the position whenever output pauses, and now and then during a flood. */
function positionSaver(cursor: CursorFile, running: RunningQuery): PrintOptions["onWritten"] {
  let savedCount = 0;
  return (step, count) => {
    if (step !== Step.END && !cursor.isDue && (step !== Step.WAIT || count === savedCount)) return;
    cursor.save(running.position());
    savedCount = count;
  };
}

async function read(config: Config, command: ReadCommand, args: DlogutilArguments): Promise<void> {
  const { query, output } = command;
  const batchBytes = args.integer("output-buffer", 0);
  const cursorPath = args.text("cursor-file");
  const cursor = cursorPath === undefined ? undefined : new CursorFile(cursorPath);
  warnIfSwitchedOff("dlogutil", config, query);
  const terminal = output === undefined && stdio().isTerminal(STDOUT);
  const running = new RunningQuery(config, { ...query, position: cursor?.position });
  const count = await printEntries(running, formatterFor(config, command, terminal), output, {
    toolName: "dlogutil",
    batchBytes,
    onWritten: cursor && positionSaver(cursor, running),
  });
  if (count === 0 && terminal && query.mode === "dump" && running.warning === undefined) {
    warn("dlogutil", cursor?.position ? "no new entry matches" : "the buffer is empty, or no entry matches");
  }
}

async function run(args: DlogutilArguments): Promise<void> {
  const config = loadConfig();
  const command = parseReadCommand(args, config);
  // A bad filter is an error even where it is not used.
  new EntryFilter(command.query);
  warnOfUnusedOptions("dlogutil", args);
  if (config.errors.length > 0) warn("dlogutil", `${config.errors[0]} (going on without it)`);
  if (args.has("list-boots")) return printBoots(config, command);
  if (args.has("clear")) {
    const backend = openReader(config);
    forEachBuffer(backend, command.query.buffers, (name) => backend.clear(name));
  }
  if (args.has("buffer-size")) printSizes(config, command);
  if (args.has("clear") || args.has("buffer-size")) return;
  for (const warning of warningsOf(command)) warn("dlogutil", warning);
  await read(config, command, args);
}

export const dlogutil: Tool<typeof DLOGUTIL_OPTIONS> = {
  name: "dlogutil",
  summary: "read, follow and clear the system log",
  usage: ["[options] [filterspec ...]"],
  options: DLOGUTIL_OPTIONS,
  hints: HINTS,
  notes: [
    "With no mode, it prints the stored entries and then new ones.",
    "A filterspec is TAG:P for priority P and above (V D I W E F, or S for none), TAG:=P for exactly P, or a bare TAG " +
    "for all. TAG can be PREFIX*, or * for every other tag. Naming only tags hides all others. The default is *:D.",
    QUERY_NOTE,
  ],
  examples: [
    ["dlogutil -v threadtime '*:W'", "follow warnings and worse, with times and thread ids"],
    ["dlogutil -t 50 net", "the last 50 entries tagged net"],
    [
      "dlogutil -d -v pretty --name player --query level:error -B 10",
      "the ten lines before each of a program's errors, across its restarts",
    ],
    ["dlogutil -d --cursor-file seen --grep timeout", "the timeouts since the last such run"],
    ["dlogutil -d -b all --since 10m -v json", "the last ten minutes of every buffer, as JSON lines"],
    ["dlogutil -L -b all -t 100", "the last 100 entries before the reboot"],
    ["dlogutil -f main.log -r 1024 -n 3", "follow into a file that is rotated at 1 MiB"],
  ],
  run,
};
