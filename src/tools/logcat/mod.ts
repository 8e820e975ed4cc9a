import { openReader } from "../../backends/readers.ts";
import { type Config, loadConfig } from "../../config/config.ts";
import type { BufferName } from "../../model/buffer.ts";
import { loadEventTags } from "../../print/events/event_tags.ts";
import { isLive, type Query } from "../../query/query.ts";
import { RunningQuery } from "../../query/running_query.ts";
import type { EntryTest } from "../../query/select.ts";
import { STDOUT } from "../../sys/fd.ts";
import { helpText } from "../shared/help.ts";
import { printEntries } from "../shared/print_entries.ts";
import { stdio } from "../shared/stdio.ts";
import { warnIfSwitchedOff } from "../shared/switched_off.ts";
import { print, type Tool, warn } from "../shared/tool.ts";
import { warnOfUnusedOptions } from "../shared/unused_options.ts";
import { parseBufferSize, removeFiles, resizeBuffers, sizeLine, sleepUntilWrap } from "./buffer_actions.ts";
import { checkOptions, LOGCAT_OPTIONS, type LogcatArguments } from "./options.ts";
import { logcatFormatter, parseLogcatOutput, parseStyle } from "./output.ts";
import { resumeAfter } from "./resume.ts";
import { entryTest, lastBootBuffers, liveBuffers, parseBuffers, parseQuery } from "./selection.ts";
import { Statistics } from "./statistics.ts";

const ACTIONS = ["clear", "set-buffer-size", "buffer-size", "statistics"] as const;

async function printStatistics(config: Config, query: Query, test: EntryTest): Promise<void> {
  const statistics = new Statistics();
  await printEntries(
    new RunningQuery(config, { ...query, mode: "dump", sortSize: 0 }, test),
    statistics,
    undefined,
  );
  print(statistics.text());
}

/** Clears, resizes and describes, in that order. */
function control(
  args: LogcatArguments,
  config: Config,
  buffers: BufferName[],
  sizeBytes: number | undefined,
): void {
  const backend = openReader(config);
  if (args.has("clear")) { for (const buffer of buffers) backend.clear(buffer); }
  if (sizeBytes !== undefined) resizeBuffers(config, buffers, sizeBytes);
  if (args.has("buffer-size")) print(buffers.map((buffer) => sizeLine(backend, buffer)).join(""));
}

function warnOfConfig(config: Config, buffers: readonly BufferName[]): void {
  if (config.errors.length > 0) warn("logcat", `${config.errors[0]} (going on without it)`);
  const problem = buffers.includes("events")
    ? loadEventTags(config.get("event_log_tags")).problem
    : undefined;
  if (problem !== undefined) warn("logcat", problem);
}

async function run(args: LogcatArguments): Promise<void> {
  // Android's manual gives this as the way to list the formats.
  if (args.all("format").includes("--help")) return print(helpText(logcat));
  checkOptions(args);
  const formatter = logcatFormatter(args, parseStyle(args));
  const output = parseLogcatOutput(args);
  const wanted = parseBuffers(args);
  const query = parseQuery(args);
  const test = entryTest(args, query);
  const sizeText = args.text("set-buffer-size");
  const sizeBytes = sizeText === undefined ? undefined : parseBufferSize(sizeText);
  warnOfUnusedOptions("logcat", args);
  if (args.has("clear") && output !== undefined) return removeFiles(output);

  const config = loadConfig();
  const buffers = isLive(query)
    ? liveBuffers(openReader(config), wanted)
    : query.file === undefined
    ? lastBootBuffers(config, wanted)
    : [];
  query.buffers = buffers;
  warnOfConfig(config, buffers);
  if (ACTIONS.some((name) => args.has(name))) {
    if (isLive(query)) control(args, config, buffers, sizeBytes);
    if (args.has("statistics")) await printStatistics(config, query, test);
    return;
  }
  warnIfSwitchedOff("logcat", config, query);
  if (args.has("wrap") && query.since !== undefined) sleepUntilWrap(openReader(config), buffers);
  const resumes = isLive(query) && output !== undefined && !args.has("tail") && !args.has("tail-follow");
  const count = await printEntries(
    new RunningQuery(config, query, resumes ? await resumeAfter(config, query, output, test) : test),
    formatter,
    output,
    { toolName: "logcat" },
  );
  if (count === 0 && output === undefined && query.mode === "dump" && stdio().isTerminal(STDOUT)) {
    warn("logcat", "the buffers are empty, or no entry matches (-b all adds apps, radio and events)");
  }
}

export const logcat: Tool<typeof LOGCAT_OPTIONS> = {
  name: "logcat",
  summary: "read the system log with Android's options and layouts",
  usage: ["[options] [filterspec ...]"],
  options: LOGCAT_OPTIONS,
  notes: [
    "A filterspec is TAG:P for priority P and above (V D I W E F, or S for none), or a bare TAG for all. Tags that " +
    "no filterspec names still show, unless there is *:S or -s. With no filterspec, ANDROID_LOG_TAGS is used, and " +
    "with no layout, ANDROID_PRINTF_LOG.",
    "TIME is 'MM-DD hh:mm:ss.mmm', the same with YYYY- in front, or epoch seconds with a fraction.",
    "Programs that use libdlog write to apps, which only -b apps and -b all show.",
  ],
  examples: [
    ["logcat -b all net:I '*:S'", "follow the tag net from info up, in every buffer"],
    ["logcat -t 50 -v brief,uid", "the last 50 entries, with each sender's uid"],
    ["logcat -d -b events -v descriptive", "binary events, with the names of their values"],
    ["logcat --dumpfile device.log '*:E'", "the errors in a saved log"],
  ],
  run,
};
