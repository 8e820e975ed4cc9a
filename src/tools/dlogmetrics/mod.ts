import { loadConfig } from "../../config/config.ts";
import { type BufferName, BUFFERS } from "../../model/buffer.ts";
import { usageError } from "../../model/errors.ts";
import type { Query } from "../../query/query.ts";
import { environmentVariable } from "../../sys/process.ts";
import { type Arguments, parseChoice } from "../shared/getopt.ts";
import { screenSize } from "../shared/screen_size.ts";
import { parseSelection, SELECTION_OPTIONS } from "../shared/selection_options.ts";
import { print, type Tool, warn } from "../shared/tool.ts";
import { warnOfRepeats } from "../shared/unused_options.ts";
import { showLive } from "./live.ts";
import { programName } from "../../sys/program_name.ts";
import { averageRate, buildReport, type Report, SORT_KEYS } from "./report.ts";
import { SECTION_NAMES, type SectionName, sectionsOf, summaryLine } from "./sections.ts";
import { surveyBuffers, surveyFiles } from "./survey.ts";
import { Watch } from "./watch.ts";

const DEFAULT_TOP = 10;
const MAX_INTERVAL_S = 3600;

const OPTIONS = {
  buffer: {
    short: "b",
    value: "BUFFER",
    choices: [...BUFFERS, "all"],
    help: "repeatable, or a comma list (default: all)",
  },
  dumpfile: { value: "FILE", help: "read a saved log, or - for stdin, instead of the live one; repeatable" },
  ...SELECTION_OPTIONS,
  dump: { short: "d", help: "print the tables once, even on a terminal" },
  json: { help: "print everything once, as one JSON object" },
  by: { value: "TABLES", choices: SECTION_NAMES, help: `show only these of ${SECTION_NAMES.join(", ")}` },
  sort: {
    value: "KEY",
    choices: SORT_KEYS,
    help: `${SORT_KEYS.join(", ")} (default: rate in the live view, else entries)`,
  },
  top: { short: "n", value: "N", help: `rows of each printed table, or 0 for all (default: ${DEFAULT_TOP})` },
  interval: { short: "i", value: "SECONDS", help: "time between frames of the live view (default: 1)" },
} as const;

type MetricsArguments = Arguments<keyof typeof OPTIONS>;

function listOf<const T extends string>(
  args: MetricsArguments,
  name: "buffer" | "by",
  choices: readonly T[],
): T[] {
  return args.all(name).flatMap((list) => list.split(",")).map((word) =>
    parseChoice(`--${name}`, word, choices)
  );
}

function chosenBuffers(args: MetricsArguments): Query["buffers"] {
  const names = listOf(args, "buffer", OPTIONS.buffer.choices);
  return names.length === 0 || names.includes("all") ? "all" : names as BufferName[];
}

/** JSON leaves DEL and the C1 controls as they are, and a terminal would act on them. */
function jsonText(report: Report): string {
  return JSON.stringify(report).replace(
    /[\x7f-\x9f]/g,
    (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}

function tablesText(report: Report, sections: readonly SectionName[], top: number): string {
  const width = Deno.stdout.isTerminal() ? screenSize().columns : Infinity;
  const tables = sectionsOf(report, sections).map(({ render }) => render(top || Infinity, width).join("\n"));
  return [summaryLine(report), ...tables].join("\n\n");
}

async function run(args: MetricsArguments): Promise<void> {
  const files = [...args.all("dumpfile"), ...args.operands];
  const query = { ...parseSelection(args), buffers: chosenBuffers(args) };
  const sections = args.has("by") ? listOf(args, "by", SECTION_NAMES) : SECTION_NAMES;
  const sort = args.choice("sort", SORT_KEYS);
  const top = args.integer("top", 0) ?? DEFAULT_TOP;
  const intervalMs = 1000 * (args.integer("interval", 1, MAX_INTERVAL_S) ?? 1);
  const isSaved = files.length > 0;
  if (isSaved && args.has("buffer")) {
    throw usageError("--buffer is for the live log, and cannot go with a file");
  }
  if (args.has("json") && (args.has("by") || args.has("top"))) {
    throw usageError("--json prints everything, so it takes no --by or --top");
  }
  warnOfRepeats("dlogmetrics", args);
  const config = loadConfig();
  if (config.errors.length > 0) warn("dlogmetrics", `${config.errors[0]} (going on without it)`);
  const hasScreen = Deno.stdout.isTerminal() && environmentVariable("TERM") !== "dumb";
  if (hasScreen && !isSaved && !args.has("dump") && !args.has("json") && !args.has("top")) {
    return await showLive(new Watch(config, query), { intervalMs, sort: sort ?? "rate", sections });
  }
  const survey = isSaved ? surveyFiles(config, query, files) : surveyBuffers(config, query);
  if (survey.warning !== undefined) warn("dlogmetrics", survey.warning);
  const report = buildReport(survey.counts, survey, {
    sort: sort ?? "entries",
    rateOf: (row) => averageRate(survey.counts, row),
    // A saved log's pids may be another machine's.
    nameOf: (pid) => isSaved ? undefined : programName(pid) || undefined,
  });
  print(`${args.has("json") ? jsonText(report) : tablesText(report, sections, top)}\n`);
}

export const dlogmetrics: Tool<typeof OPTIONS> = {
  name: "dlogmetrics",
  summary: "show who is logging, how much, and what was lost",
  usage: ["[options] [FILE ...]"],
  options: OPTIONS,
  notes: [
    "On a terminal it is a live view: s changes the order, and q quits. Elsewhere, and with -d, -n, --json or a " +
    "saved log as FILE, it prints once.",
  ],
  examples: [
    ["dlogmetrics", "watch who is logging"],
    ["dlogmetrics -b main --by tag --sort bytes -n 5", "the five tags that take the most room in main"],
    ["dlogmetrics --query 'level:warn age:1h'", "who has warned most in the last hour"],
    ["dlogmetrics --json /var/log/dlog/main*", "the statistics of saved logs, for a script"],
  ],
  run,
};
