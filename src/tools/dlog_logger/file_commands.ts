import type { Config } from "../../config/config.ts";
import type { FileSpec } from "../../daemon/files/file_spec.ts";
import { DlogError, usageError } from "../../model/errors.ts";
import { EntryFilter } from "../../query/select.ts";
import { getopt } from "../shared/getopt.ts";
import { DLOGUTIL_OPTIONS, parseReadCommand } from "../shared/read_options.ts";

/** Files are limited because each one on a hung disk holds one of the runtime's 32 background threads. */
export const MAX_FILES = 16;
/** Options that choose where reading starts or ends, or read something else. */
const UNFIT_OPTIONS = [
  "dump",
  "monitor",
  "tail",
  "tail-follow",
  "max-count",
  "since",
  "until",
  "clear",
  "buffer-size",
  "dumpfile",
  "boot",
  "last",
  "list-boots",
  "cursor-file",
  "context",
  "before-context",
  "after-context",
] as const;

/** Splits at white space. Quotes keep a word together, as in a shell, and nothing is expanded. */
export function splitWords(text: string): string[] {
  const quoted = /'([^']*)'|"([^"]*)"/g;
  if (/['"]/.test(text.replace(quoted, ""))) throw usageError("a quote is not closed");
  const words = text.match(/(?:'[^']*'|"[^"]*"|[^\s'"])+/g) ?? [];
  return words.map((word) => word.replace(quoted, "$1$2"));
}

function parseFileCommand(key: string, text: string, config: Config): FileSpec {
  const words = splitWords(text);
  if (words.length === 1 && /^['"]/.test(text)) throw usageError("remove the quotes around the whole line");
  const hasProgram = /(^|\/)dlogutil$/i.test(words[0] ?? "");
  if (!hasProgram && !words[0]?.startsWith("-")) throw usageError("it must start with dlogutil");
  const args = getopt(DLOGUTIL_OPTIONS, words.slice(Number(hasProgram)));
  const unfit = UNFIT_OPTIONS.find((name) => args.has(name));
  if (unfit !== undefined) throw usageError(`--${unfit} does not apply to a file that is kept; remove it`);
  // Taken for filterspecs, these would quietly hide every other tag.
  if (words.some((word) => /^[\u2010-\u2015\u2018-\u201f\u2212]/.test(word))) {
    throw usageError("it has a typographic dash or quote; type a plain one");
  }
  if (args.operands.some((word) => word.startsWith("#"))) {
    throw usageError("a comment needs a line of its own (--tag selects a tag that starts with #)");
  }
  const { output, query, layout, modifiers, color } = parseReadCommand(args, config);
  if (output === undefined || output.path === "") throw usageError("it names no file; add -f FILE");
  if (layout === "pretty") throw usageError("-v pretty cannot be read back; use threadtime or json");
  const format = { layout, modifiers, color: color === "always" };
  return { key, query, filter: new EntryFilter(query), format, output };
}

/** Tizen's drop-in and ours name the kernel's file by different IDs. The later line wins, as it does for one ID. */
function isSameKernelFile(...keys: string[]): boolean {
  return keys.every((key) => /^dlog_logger_conf_(kmsg|kernel)$/i.test(key));
}

/** The files that the config asks for, and what is wrong with the other lines. */
export function parseFileCommands(config: Config): { commands: FileSpec[]; errors: string[] } {
  const commands = new Map<string, FileSpec>();
  const errors: string[] = [];
  for (const { key, text, source } of config.fileCommands.values()) {
    try {
      const command = parseFileCommand(key, text, config);
      const path = command.output.path.replace(/\/(\.?\/)+/g, "/");
      const rival = commands.get(path);
      if (rival !== undefined && isSameKernelFile(rival.key, key)) commands.delete(path);
      else if (rival !== undefined) throw usageError(`${rival.key} already writes ${path}; use another file`);
      if (commands.size >= MAX_FILES) throw usageError(`the daemon keeps at most ${MAX_FILES} files`);
      commands.set(path, command);
    } catch (error) {
      if (!(error instanceof DlogError)) throw error;
      errors.push(`${source}: bad value '${text}' for ${key}: ${error.message}`);
    }
  }
  return { commands: [...commands.values()], errors };
}
