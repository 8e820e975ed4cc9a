// The libraries of a package that npm makes straight from the repository, where nothing can be built.
import { join } from "node:path";
import manifest from "../deno.json" with { type: "json" };

const HEADER = "// Written by `deno task build --npm`.\n";

/** Deno imports no TypeScript from an npm package, so a loader hook strips the types. It needs `--allow-read`. */
const LOADER = `import { readFileSync } from "node:fs";
import module from "node:module";

${Deno.readTextFileSync(new URL("../src/sys/needs_deno.ts", import.meta.url))}
const ROOT = new URL("../../../", import.meta.url).href;

function load(url, context, next) {
  if (!url.startsWith(ROOT) || !url.endsWith(".ts")) return next(url, context);
  const source = module.stripTypeScriptTypes(readFileSync(new URL(url), "utf8"), { mode: "transform" });
  return { format: "module", source, shortCircuit: true };
}

export async function importSource(path) {
  const hooks = module.registerHooks({ load });
  try {
    return await import(ROOT + path);
  } finally {
    hooks.deregister();
  }
}
`;

/** The files of packaging/npm/lib, by name. */
export async function npmLibraries(): Promise<Record<string, string>> {
  const files: Record<string, string> = { "import_source.js": HEADER + LOADER };
  for (const [name, entry] of Object.entries(manifest.exports)) {
    const names = Object.keys(await import(new URL(`../${entry}`, import.meta.url).href));
    files[`${join(name)}.js`] = `${HEADER}import { importSource } from "./import_source.js";

export const {
${names.map((name) => `  ${name},\n`).join("")}} = await importSource("${join(entry)}");
`;
  }
  return files;
}
