import type { OptionSpec } from "./getopt.ts";
import type { ToolDescription } from "./tool.ts";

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
