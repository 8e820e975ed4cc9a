// Bundles each tool into dist/bin/TOOL, beside one copy of the runtime.
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { launcher, RUNTIME_FROM_BIN } from "./launcher.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));

async function bundle(tool: string, binDir: string): Promise<void> {
  const args = ["bundle", "--quiet", join(ROOT, "src/bin", `${tool}.ts`)];
  const { success, stdout } = await new Deno.Command(Deno.execPath(), { args, cwd: ROOT, stderr: "inherit" })
    .output();
  if (!success) throw new Error(`cannot bundle ${tool}`);
  const draft = join(binDir, `.${tool}`);
  await Deno.writeTextFile(draft, launcher(tool) + new TextDecoder().decode(stdout), { mode: 0o755 });
  await Deno.rename(draft, join(binDir, tool));
}

async function placeRuntime(path: string): Promise<void> {
  await Deno.mkdir(dirname(path), { recursive: true });
  await Deno.remove(path).catch(() => {});
  await Deno.link(Deno.execPath(), path).catch(() => Deno.copyFile(Deno.execPath(), path));
}

const binDir = join(ROOT, "dist/bin");
await Deno.mkdir(binDir, { recursive: true });
await placeRuntime(join(binDir, RUNTIME_FROM_BIN));
const [first, ...others] = [...Deno.readDirSync(join(ROOT, "src/bin"))].map(({ name }) =>
  name.replace(/\.ts$/, "")
);
// The first bundling may download the bundler.
await bundle(first!, binDir);
await Promise.all(others.map((tool) => bundle(tool, binDir)));
