import { openReader } from "../../backends/readers.ts";
import { type Config, loadConfig } from "../../config/config.ts";
import { bufferId } from "../../model/buffer.ts";
import { createFormatter } from "../../print/formatter.ts";
import { forEachBuffer } from "../../query/buffers.ts";
import { RunningQuery } from "../../query/running_query.ts";
import { EntryFilter } from "../../query/select.ts";
import { printEntries, wantsColor } from "../shared/print_entries.ts";
import {
  DLOGUTIL_OPTIONS,
  type DlogutilArguments,
  parseReadCommand,
  type ReadCommand,
} from "../shared/read_options.ts";
import { warnIfSwitchedOff } from "../shared/switched_off.ts";
import { print, type Tool, warn } from "../shared/tool.ts";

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

async function read(
  config: Config,
  { query, layout, modifiers, color, output }: ReadCommand,
): Promise<void> {
  warnIfSwitchedOff("dlogutil", config, query);
  const terminal = output === undefined && Deno.stdout.isTerminal();
  const formatter = createFormatter({ layout, modifiers, terminal, color: wantsColor(color, terminal) });
  const count = await printEntries(new RunningQuery(config, query), formatter, output);
  if (count === 0 && terminal && query.mode === "dump") {
    warn("dlogutil", "the buffer is empty, or no entry matches");
  }
}

async function run(args: DlogutilArguments): Promise<void> {
  const config = loadConfig();
  const command = parseReadCommand(args, config);
  // A bad filter is an error even where it is not used.
  new EntryFilter(command.query);
  if (config.errors.length > 0) warn("dlogutil", `${config.errors[0]} (going on without it)`);
  if (args.has("clear")) {
    const backend = openReader(config);
    forEachBuffer(backend, command.query.buffers, (name) => backend.clear(name));
  }
  if (args.has("buffer-size")) printSizes(config, command);
  if (!args.has("clear") && !args.has("buffer-size")) await read(config, command);
}

export const dlogutil: Tool<typeof DLOGUTIL_OPTIONS> = {
  name: "dlogutil",
  summary: "read, follow and clear the system log",
  usage: ["[options] [filterspec ...]"],
  options: DLOGUTIL_OPTIONS,
  notes: [
    "With no mode, it prints the stored entries and then new ones.",
    "A filterspec is TAG:P for priority P and above (V D I W E F, or S for none), TAG:=P for exactly P, or a bare TAG " +
    "for all. TAG can be PREFIX*, or * for every other tag. Naming only tags hides all others. The default is *:D.",
  ],
  examples: [
    ["dlogutil -v threadtime '*:W'", "follow warnings and worse, with times and thread ids"],
    ["dlogutil -t 50 net", "the last 50 entries tagged net"],
    ["dlogutil -d -b all --since 10m -v json", "the last ten minutes of every buffer, as JSON lines"],
    ["dlogutil -f main.log -r 1024 -n 3", "follow into a file that is rotated at 1 MiB"],
  ],
  run,
};
