import { DlogError } from "../../model/errors.ts";

export type PageFiles = Record<"index.html" | "main.js" | "main.css" | "icon.svg", string>;

/** The build puts the page into the executable, as this property of `globalThis`. */
export const EMBEDDED_PAGE = "dlogviewPage";

/** Bundles the page from its sources. The first time, Deno downloads its bundler and Preact. */
export async function bundlePage(): Promise<PageFiles> {
  const folder = `${import.meta.dirname}/page`;
  // Under node_modules, Deno looks for no config, and would write a lock file beside one that it is given.
  const config = folder.includes("/node_modules/") ? ["--config=deno.json", "--no-lock"] : [];
  const bundle = async (name: string): Promise<string> => {
    const args = ["bundle", "--quiet", "--platform=browser", "--minify", ...config, name];
    const { success, stdout, stderr } = await new Deno.Command(Deno.execPath(), { args, cwd: folder })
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
