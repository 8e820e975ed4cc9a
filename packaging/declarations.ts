// One .d.ts file for each library. `deno pack` writes one for each module that the public types reach, and needs no
// type checker for it. Those are joined, since Deno and tsc disagree on how such files name each other.
import { dirname, join, relative } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import { deno, execute, ROOT } from "./project.ts";

const IMPORT = /(?:^|(?<=\*\/ ))(import|export) (type )?\{([^}]*)\} from "([^"]+)\.js";$/gm;
const EXPORT = /(?:^|(?<=\*\/ ))export (?!type \{)(?=\w)/gm;

async function copySources(folder: string): Promise<void> {
  for (const entry of Object.values(manifest.exports)) {
    const graph: { modules: { local?: string }[] } = JSON.parse(await deno(["info", "--json", entry]));
    const sources = graph.modules.flatMap(({ local }) =>
      local?.startsWith(ROOT) ? relative(ROOT, local) : []
    );
    await execute("cp", ["--parents", ...sources, folder]);
  }
  const { name, version, license, exports } = manifest;
  await Deno.writeTextFile(join(folder, "deno.json"), JSON.stringify({ name, version, license, exports }));
}

function joinModules(entry: string): string {
  const paths = new Set([entry]);
  const parts: string[] = [];
  // A set's iterator also visits what is added meanwhile.
  for (const path of paths) {
    const text = Deno.readTextFileSync(path).replace(/^import "[^"]+";$/gm, "");
    parts.push(
      text.replace(IMPORT, (_, verb, type = "", names, from) => {
        paths.add(join(dirname(path), `${from}.d.ts`));
        return verb === "export" && path === entry ? `export ${type}{${names}};` : "";
      }).replace(EXPORT, ""),
    );
  }
  return parts.join("\n").replace(/\*\/ (?=\S)/g, "*/\n");
}

/** Each library's declarations, by the name of its export. */
export async function buildDeclarations(): Promise<Map<string, string>> {
  const folder = await Deno.makeTempDir();
  try {
    await copySources(folder);
    await deno(["pack", "--quiet", "--allow-dirty", "--no-source-maps", "--output", "all.tgz"], {
      cwd: folder,
    });
    await execute("tar", ["-xzf", "all.tgz"], { cwd: folder });
    const files = Object.entries(manifest.exports).map(([name, entry]) => {
      const path = join(folder, `${name}.d.ts`);
      Deno.writeTextFileSync(path, joinModules(join(folder, "package", entry.replace(/\.ts$/, ".d.ts"))));
      return [name, path] as const;
    });
    await deno(["fmt", "--quiet", ...files.map(([, path]) => path)], { cwd: folder });
    return new Map(files.map(([name, path]) => [name, Deno.readTextFileSync(path)]));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}
