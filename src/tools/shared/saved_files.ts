import type { UnparsedListener } from "../../parse/file_set.ts";
import { UNPARSED_TAG } from "../../parse/text.ts";
import { fileStatus, FileType } from "../../sys/file_system.ts";
import type { Arguments } from "./getopt.ts";
import { warn } from "./tool.ts";

/** An operand like this is a file, perhaps a mistyped one, and hardly a tag. */
const FILE_NAME = /^\.{1,2}\/|^[^:.]*\.(?:log|txt|logcat|gz|zst)(?:\.\d+)?$/;

function isFile(operand: string): boolean {
  const status = fileStatus(operand);
  return typeof status === "number" ? FILE_NAME.test(operand) : status.type !== FileType.DIRECTORY;
}

/** Splits a command line's files from its filterspecs. A shell pattern after `--dumpfile` gives the first operands. */
export function splitSavedFiles(
  args: Pick<Arguments<"dumpfile">, "all" | "operands">,
): { files: string[] | undefined; specs: string[] } {
  const named = args.all("dumpfile");
  if (named.length === 0) return { files: undefined, specs: args.operands };
  const firstSpec = args.operands.findIndex((operand) =>
    named.includes(operand) || (operand !== "-" && !isFile(operand))
  );
  const count = firstSpec < 0 ? args.operands.length : firstSpec;
  return { files: [...named, ...args.operands.slice(0, count)], specs: args.operands.slice(count) };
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
