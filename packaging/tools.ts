import type { ToolDescription } from "../src/tools/shared/help.ts";
import { COMMON_OPTIONS } from "../src/tools/shared/tool.ts";
import { toolNames } from "./project.ts";

async function describe(name: string): Promise<ToolDescription> {
  const exported: ToolDescription[] = Object.values(await import(`../src/tools/${name}/mod.ts`));
  const tool = exported.find((candidate) => candidate.name === name && "options" in candidate);
  if (tool === undefined) throw new Error(`src/tools/${name}/mod.ts exports no Tool named ${name}`);
  return { ...tool, options: { ...tool.options, ...COMMON_OPTIONS } };
}

/** Every executable's description, with the options that all have. */
export function describeTools(): Promise<ToolDescription[]> {
  return Promise.all(toolNames().map(describe));
}
