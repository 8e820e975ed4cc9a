// What an installation has besides its executables.
import { dirname, join } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import { completionScript } from "./completion.ts";
import { buildDeclarations } from "./declarations.ts";
import { configManPage, manPage, manSection } from "./man_page.ts";
import { bundle, emptyDirectory, ROOT } from "./project.ts";
import { describeTools } from "./tools.ts";

async function writeFile(path: string, text: string): Promise<void> {
  await Deno.mkdir(dirname(path), { recursive: true });
  await Deno.writeTextFile(path, text);
}

/** Each library is one module, which loads quickly, and one file of types. */
export async function buildLibraries(folder: string): Promise<void> {
  const declarations = await buildDeclarations();
  for (const [name, entry] of Object.entries(manifest.exports)) {
    await writeFile(join(folder, `${name}.js`), `// @ts-self-types="${name}.d.ts"\n${await bundle(entry)}`);
    await writeFile(join(folder, `${name}.d.ts`), declarations.get(name)!);
    // 1.0.0 shipped its sources, and a program may import them by their entry's path.
    await writeFile(join(folder, entry), `export * from "../../${join(name)}.js";\n`);
  }
  // Without these, Node would fail on the modules' syntax before it came to their explanation.
  await writeFile(join(folder, "package.json"), '{ "type": "module" }\n');
  await Deno.copyFile(join(ROOT, "src/sys/needs_deno.ts"), join(folder, "needs_deno.cjs"));
}

export async function buildShare(share: string): Promise<void> {
  await emptyDirectory(share);
  const tools = await describeTools();
  const names = tools.map(({ name }) => name);
  await writeFile(join(share, "man/man5/dlog.conf.5"), configManPage(names));
  for (const tool of tools) {
    const section = manSection(tool.name);
    await writeFile(join(share, `man/man${section}/${tool.name}.${section}`), manPage(tool, names));
    await writeFile(join(share, "bash-completion/completions", tool.name), completionScript(tool));
  }
  await buildLibraries(join(share, "dlog"));
}
