// Writes dist/ in the layout of an installation's /usr.
import { dirname, join } from "node:path";
import { main } from "../src/tools/shared/tool.ts";
import { launcher, npmLauncher, RUNTIME_FROM_BIN } from "./launcher.ts";
import { npmLibraries } from "./npm_libraries.ts";
import { bundle, DIST, embeddedPage, emptyDirectory, ROOT, toolNames } from "./project.ts";

const BIN = join(DIST, "bin");

async function buildTool(tool: string): Promise<void> {
  const draft = join(BIN, `.${tool}`);
  const parts = await Promise.all([tool === "dlogview" ? embeddedPage() : "", bundle(`src/bin/${tool}.ts`)]);
  await Deno.writeTextFile(draft, launcher(tool) + parts.join(""), { mode: 0o755 });
  await Deno.rename(draft, join(BIN, tool));
}

async function placeRuntime(path: string): Promise<void> {
  await Deno.mkdir(dirname(path), { recursive: true });
  await Deno.remove(path).catch(() => {});
  await Deno.link(Deno.execPath(), path).catch(() => Deno.copyFile(Deno.execPath(), path));
}

async function buildTools(): Promise<void> {
  await placeRuntime(join(BIN, RUNTIME_FROM_BIN));
  const [first, ...others] = toolNames();
  // The first bundling may download the bundler.
  await buildTool(first!);
  await Promise.all(others.map(buildTool));
}

async function writeNpmFiles(): Promise<void> {
  const folder = await emptyDirectory(join(ROOT, "packaging/npm/bin"));
  for (const tool of toolNames()) {
    await Deno.writeTextFile(join(folder, tool), npmLauncher(tool), { mode: 0o755 });
  }
  const libraries = await emptyDirectory(join(ROOT, "packaging/npm/lib"));
  for (const [name, text] of Object.entries(await npmLibraries())) {
    await Deno.writeTextFile(join(libraries, name), text);
  }
}

await main({
  name: "deno task build",
  summary: "bundle each tool into dist/bin, beside one copy of the runtime",
  usage: ["[options]"],
  options: {
    standalone: {
      help: "make one multi-call executable with 'deno compile' instead, and link the tools to it",
    },
    all: { help: "also write the libraries, man pages and bash completion to dist/share" },
    npm: {
      help:
        "also write packaging/npm again, to be committed after a tool, the launcher or an export has changed",
    },
  },
  examples: [["DENORT_BIN=./denort deno task build --standalone", "compile with no download"]],
  async run(args): Promise<void> {
    await Deno.mkdir(BIN, { recursive: true });
    if (args.has("standalone")) await (await import("./standalone.ts")).buildStandalone(DIST);
    else await buildTools();
    if (args.has("npm")) await writeNpmFiles();
    if (args.has("all")) await (await import("./share.ts")).buildShare(join(DIST, "share"));
  },
});
