import { DlogError } from "../../model/errors.ts";

export type PageFiles = Record<"index.html" | "main.js" | "main.css" | "icon.svg", string>;

/** The build puts the page into the executable, as this property of `globalThis`. */
export const EMBEDDED_PAGE = "dlogviewPage";

/** npm puts dependencies inside a package that it installs globally, and else beside it. */
function installedEsbuild(): string | undefined {
  const { existsSync } = process.getBuiltinModule("node:fs");
  return ["node_modules", "../.."]
    .map((modules) => `${import.meta.dirname}/../../../${modules}/@esbuild/linux-${process.arch}/bin/esbuild`)
    .find((path) => path.includes("/node_modules/") && existsSync(path));
}

/** Bundles the page from its sources: with what npm has installed, or in a checkout with what Deno downloads. */
export async function bundlePage(): Promise<PageFiles> {
  const folder = `${import.meta.dirname}/page`;
  const esbuild = installedEsbuild();
  const options = esbuild === undefined
    ? ["bundle", "--quiet"]
    : ["--bundle", "--format=esm", "--jsx=automatic", "--jsx-import-source=preact"];
  const bundle = async (name: string): Promise<string> => {
    const args = [...options, "--platform=browser", "--minify", name];
    const { success, stdout, stderr } = await new Deno.Command(esbuild ?? Deno.execPath(), {
      args,
      cwd: folder,
    })
      .output();
    if (success) return new TextDecoder().decode(stdout);
    throw new DlogError("failed", `cannot bundle the page: ${new TextDecoder().decode(stderr).trim()}`);
  };
  return {
    "main.js": await bundle("main.tsx"),
    "main.css": await bundle("style/main.css"),
    "index.html": await Deno.readTextFile(`${folder}/index.html`),
    "icon.svg": await Deno.readTextFile(`${folder}/icon.svg`),
  };
}

/** The page in the executable. Only a dlogview that runs from its sources has none, and bundles it. */
export async function loadPage(): Promise<PageFiles> {
  return Reflect.get(globalThis, EMBEDDED_PAGE) ?? await bundlePage();
}
