// What an installation has besides its executables.
import { dirname, join, relative } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import { completionScript } from "./completion.ts";
import { manPage, manSection } from "./man_page.ts";
import { bundle, deno, emptyDirectory, ROOT } from "./project.ts";
import { describeTools } from "./tools.ts";

async function writeFile(path: string, text: string): Promise<void> {
  await Deno.mkdir(dirname(path), { recursive: true });
  await Deno.writeTextFile(path, text);
}

/** A library is one module, which loads quickly. Its types are its sources, of which it names the first. */
async function buildLibrary(folder: string, name: string, entry: string): Promise<void> {
  await writeFile(join(folder, `${name}.js`), `// @ts-self-types="${entry}"\n${await bundle(entry)}`);
  const graph: { modules: { local?: string }[] } = JSON.parse(await deno(["info", "--json", entry]));
  for (const source of graph.modules.flatMap(({ local }) => local ?? [])) {
    await writeFile(join(folder, relative(ROOT, source)), await Deno.readTextFile(source));
  }
}

export async function buildShare(share: string): Promise<void> {
  await emptyDirectory(share);
  const tools = await describeTools();
  for (const tool of tools) {
    const section = manSection(tool.name);
    const page = manPage(tool, tools.map(({ name }) => name));
    await writeFile(join(share, `man/man${section}/${tool.name}.${section}`), page);
    await writeFile(join(share, "bash-completion/completions", tool.name), completionScript(tool));
  }
  for (const [name, entry] of Object.entries(manifest.exports)) {
    await buildLibrary(join(share, "dlog"), name, entry);
  }
}
