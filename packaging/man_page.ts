import { optionSynopsis, type ToolDescription } from "../src/tools/shared/help.ts";
import { VERSION } from "../src/tools/shared/tool.ts";

/** Daemons and administrators' commands are in section 8. */
export function manSection(tool: string): number {
  return ["dlog_logger", "dlog_adbd", "dlog_upload", "dlog_isu", "dlogctl"].includes(tool) ? 8 : 1;
}

const GLYPHS: Record<string, string> = {
  "\\": "\\e",
  "-": "\\-",
  "'": "\\(aq",
  "`": "\\(ga",
  "^": "\\(ha",
  "~": "\\(ti",
};

/** Text that roff prints as it is, so that a command can be copied from the page. */
function roff(text: string): string {
  return text.replace(/[\\\-'`^~]/g, (character) => GLYPHS[character]!)
    .replace(/[^\n -~]/gu, (character) => `\\[u${hex(character)}]`)
    .replace(/^\./gm, "\\&.");
}

function hex(character: string): string {
  return character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
}

function item(term: string, text: string): string {
  return `.TP\n\\fB${roff(term)}\\fR\n${roff(text)}`;
}

export function manPage(tool: ToolDescription, allTools: readonly string[]): string {
  const sections = {
    NAME: [`${tool.name} \\- ${roff(tool.summary)}`],
    SYNOPSIS: tool.usage.map((line) => `\\fB${tool.name}\\fR ${roff(line)}\n.br`),
    DESCRIPTION: (tool.notes ?? []).map((note) => `${roff(note)}\n.PP`),
    OPTIONS: Object.entries(tool.options).map(([name, spec]) => item(optionSynopsis(name, spec), spec.help)),
    EXAMPLES: tool.examples.map(([command, effect]) => item(command, effect)),
    "EXIT STATUS": ["2 after a usage error, and 1 after any other failure of its own."],
    "SEE ALSO": [
      allTools.filter((name) => name !== tool.name).map((name) => `.BR ${name} (${manSection(name)})`).join(
        ",\n",
      ),
    ],
  };
  return [
    `.TH ${tool.name.toUpperCase()} ${manSection(tool.name)} "" "dlog ${VERSION}" "DLog"`,
    ".nh\n.ad l",
    ...Object.entries(sections).filter(([, lines]) => lines.length > 0)
      .flatMap(([title, lines]) => [`.SH ${title}`, ...lines]),
  ].join("\n") + "\n";
}
