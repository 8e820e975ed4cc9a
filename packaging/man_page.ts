import { join } from "node:path";
import { optionSynopsis, type ToolDescription } from "../src/tools/shared/help.ts";
import { VERSION } from "../src/tools/shared/tool.ts";
import { ROOT } from "./project.ts";
import { markdownToRoff, roff, rowToRoff, tableRows } from "./roff.ts";

/** Daemons and administrators' commands are in section 8. */
export function manSection(tool: string): number {
  if (tool === "dlog.conf") return 5;
  return ["dlog_logger", "dlog_adbd", "dlog_upload", "dlog_isu", "dlogctl"].includes(tool) ? 8 : 1;
}

/** A page of the manual from its first section on, or only the section with this heading. */
function fromManual(page: string, heading?: string): string {
  const text = Deno.readTextFileSync(join(ROOT, "docs", page));
  if (heading === undefined) return text.slice(text.indexOf("\n## "));
  const section = text.split("\n## ").find((candidate) => candidate.startsWith(`${heading}\n`));
  if (section === undefined) throw new Error(`docs/${page} has no section '${heading}'`);
  return section.slice(heading.length);
}

/** The files or variables whose last column names the tool. */
function usedBy(tool: string, heading: string): string[] {
  return tableRows(fromManual("configuration.md", heading))
    .filter((row) => row[2] === "all" ? tool !== "dlog_isu" : row[2]?.split(", ").includes(tool))
    .map(rowToRoff);
}

function item(term: string, text: string): string {
  return `.TP\n\\fB${roff(term)}\\fR\n${roff(text)}`;
}

function seeAlso(tools: readonly string[]): string {
  return tools.map((name) => `.BR ${name} (${manSection(name)})`).join(",\n");
}

function page(name: string, lines: readonly string[]): string {
  const title = `.TH ${name.toUpperCase()} ${manSection(name)} "" "dlog ${VERSION}" "DLog"`;
  return [title, ".nh\n.ad l", ...lines].join("\n") + "\n";
}

/** dlog.conf(5) is the manual's page on configuration. */
export function configManPage(allTools: readonly string[]): string {
  return page("dlog.conf", [
    ".SH NAME\ndlog.conf \\- the configuration of the system log",
    ...markdownToRoff(fromManual("configuration.md")),
    ".SH SEE ALSO",
    seeAlso(allTools),
  ]);
}

export function manPage(tool: ToolDescription, allTools: readonly string[]): string {
  const syntax = (heading: string, isTaken: boolean): string[] =>
    isTaken ? markdownToRoff(fromManual("finding.md", heading)) : [];
  const sections = {
    NAME: [`${tool.name} \\- ${roff(tool.summary)}`],
    SYNOPSIS: tool.usage.map((line) => `\\fB${tool.name}\\fR ${roff(line)}\n.br`),
    DESCRIPTION: (tool.notes ?? []).map((note) => `${roff(note)}\n.PP`),
    OPTIONS: Object.entries(tool.options).map(([name, spec]) => item(optionSynopsis(name, spec), spec.help)),
    QUERIES: syntax("Queries", "query" in tool.options || ["dlogview", "dlog_upload"].includes(tool.name)),
    TIMES: syntax("Times", Object.values(tool.options).some(({ value }) => value?.endsWith("TIME"))),
    EXAMPLES: tool.examples.map(([command, effect]) => item(command, effect)),
    "EXIT STATUS": ["2 after a usage error, and 1 after any other failure of its own."],
    ENVIRONMENT: usedBy(tool.name, "Environment"),
    FILES: usedBy(tool.name, "Files"),
    "SEE ALSO": [seeAlso(["dlog.conf", ...allTools.filter((name) => name !== tool.name)])],
  };
  return page(
    tool.name,
    Object.entries(sections).filter(([, lines]) => lines.length > 0)
      .flatMap(([title, lines]) => [`.SH ${title}`, ...lines]),
  );
}
