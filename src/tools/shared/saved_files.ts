import { bootsAt } from "../../backends/boots/folder.ts";
import { Step } from "../../model/entry_source.ts";
import { DlogError } from "../../model/errors.ts";
import type { UnparsedListener } from "../../parse/file_set.ts";
import { openSavedLog } from "../../parse/open.ts";
import { UNPARSED_TAG } from "../../parse/text.ts";
import { fileStatus, FileType } from "../../sys/file_system.ts";
import type { Arguments } from "./getopt.ts";
import { warn } from "./tool.ts";

const LOG_NAME = /^[^:]*\.(?:log|txt|logcat|gz|zst|xz|bz2|\d+)$/;
/** How far into a file an entry is looked for. */
const MAX_LOOK_STEPS = 1000;

/** Whether a file is empty or has an entry near its start, as a program or its configuration has not. */
function holdsLog(path: string): boolean {
  let log;
  try {
    log = openSavedLog(path);
    let isEmpty = true;
    for (let steps = 0; steps < MAX_LOOK_STEPS; steps++) {
      const step = log.advance();
      if (step === Step.END) return isEmpty;
      if (step === Step.ENTRY && log.entry.tag() !== UNPARSED_TAG) return true;
      isEmpty &&= step !== Step.ENTRY;
    }
  } catch (error) {
    if (!(error instanceof DlogError)) throw error;
  } finally {
    log?.close();
  }
  return false;
}

/** A tag is often the name of a program or a folder nearby, so a plain name is a file only if it holds a log. */
function meaningOf(operand: string, named: string[]): "file" | "folder" | "doubtful tag" | "filterspec" {
  const status = fileStatus(operand);
  if (operand === "-" || bootsAt(operand) !== undefined) return "file";
  if (typeof status === "number") {
    if (/^\.{1,2}\//.test(operand)) return "file";
    return LOG_NAME.test(operand) ? "doubtful tag" : "filterspec";
  }
  if (status.type === FileType.DIRECTORY) return operand.includes("/") ? "folder" : "doubtful tag";
  if (status.type !== FileType.REGULAR || operand.includes("/") || LOG_NAME.test(operand)) return "file";
  if (named.includes(operand)) return "filterspec";
  return holdsLog(operand) ? "file" : "doubtful tag";
}

/** Splits a command line's files from its filterspecs. A shell pattern after `--dumpfile` gives operands. */
export function splitSavedFiles(
  toolName: string,
  args: Pick<Arguments<"dumpfile">, "all" | "operands">,
): { files: string[] | undefined; specs: string[] } {
  const named = args.all("dumpfile");
  if (named.length === 0) return { files: undefined, specs: args.operands };
  const files = [...named];
  const specs: string[] = [];
  for (const operand of args.operands) {
    const meaning = meaningOf(operand, named);
    if (meaning === "folder") warn(toolName, `${operand} is a folder, and is left out`);
    else (meaning === "file" ? files : specs).push(operand);
    if (meaning === "doubtful tag") {
      warn(toolName, `'${operand}' names no saved log, so it is taken for a tag`);
    }
  }
  return { files, specs };
}

/** Counts on stderr the lines that were not understood. */
export function warnOfUnparsed(toolName: string): UnparsedListener {
  return (file, lines) =>
    warn(
      toolName,
      `${file}: ${lines} ${
        lines === 1 ? "line is" : "lines are"
      } in no known layout, and got the tag ${UNPARSED_TAG}`,
    );
}
