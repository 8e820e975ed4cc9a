import type { Hints, OptionSpec, OptionTable } from "./getopt.ts";

/** What help, man pages and completion say of an executable. */
export interface ToolDescription<T extends OptionTable = OptionTable> {
  readonly name: string;
  /** One line, in lower case. */
  readonly summary: string;
  /** What follows the name in each usage line. */
  readonly usage: readonly string[];
  /** Paragraphs. */
  readonly notes?: readonly string[];
  readonly options: T;
  readonly examples: readonly (readonly [command: string, effect: string])[];
  /** Whether options end at the first operand, as for a tool that runs another program. */
  readonly stopAtOperand?: boolean;
  readonly hints?: Hints;
}

const WIDTH = 80;
const HELP_COLUMN = 28;

/** Such as `-f, --file FILE`. */
export function optionSynopsis(name: string, { short, value }: OptionSpec): string {
  return `${short ? `-${short}, ` : ""}--${name}${value ? ` ${value}` : ""}`;
}

function wrap(text: string, indent: number): string {
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - indent - 1}}(?=\\s|$)|\\S+`, "g")) ?? [];
  return lines.join("\n" + " ".repeat(indent));
}

function optionLine([name, spec]: [string, OptionSpec]): string {
  const synopsis = (spec.short ? "  " : "      ") + optionSynopsis(name, spec);
  const gap = synopsis.length < HELP_COLUMN - 1
    ? synopsis.padEnd(HELP_COLUMN)
    : `${synopsis}\n${" ".repeat(HELP_COLUMN)}`;
  return gap + wrap(spec.help, HELP_COLUMN);
}

export function helpText(tool: ToolDescription): string {
  return [
    `${tool.name}: ${tool.summary}`,
    `Usage: ${tool.usage.map((line) => `${tool.name} ${line}`).join("\n       ")}`,
    `Options:\n${Object.entries(tool.options).map(optionLine).join("\n")}`,
    ...(tool.notes ?? []).map((note) => wrap(note, 0)),
    `Examples:\n${
      tool.examples.map(([command, effect]) => `  ${command}\n      ${wrap(effect, 6)}`).join("\n")
    }`,
  ].join("\n\n") + "\n";
}
