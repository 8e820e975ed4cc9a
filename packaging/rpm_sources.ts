// Gathers the sources that dlog.spec names. This is the only step of packaging that uses the network.
import { basename, dirname, join } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import npmManifest from "../package.json" with { type: "json" };
import { DlogError } from "../src/model/errors.ts";
import { VERSION } from "../src/tools/shared/tool.ts";
import { deno, emptyDirectory, execute, exists, ROOT, toolNames } from "./project.ts";

/** Deno's npm package for each architecture that it exists for. */
export const RUNTIME_PACKAGES = {
  x86_64: "@deno/linux-x64-glibc",
  aarch64: "@deno/linux-arm64-glibc",
} as const;
export type Architecture = keyof typeof RUNTIME_PACKAGES;

const PROJECT_FILES = [
  "deno.json",
  "deno.lock",
  "LICENSE",
  "README.md",
  "docs",
  "isu",
  "package.json",
  "packaging",
  "src",
  "systemd",
];

function specValue(spec: string, name: string): string | undefined {
  return new RegExp(`^${name}\\s+(\\S+)`, "m").exec(spec)?.[1];
}

async function fetchRuntime(folder: string, version: string, arch: Architecture): Promise<void> {
  const path = join(folder, `deno-${version}-${arch}.tgz`);
  if (await exists(path)) return;
  const name = await execute("npm", ["pack", "--loglevel=error", `${RUNTIME_PACKAGES[arch]}@${version}`], {
    cwd: folder,
  });
  await Deno.rename(join(folder, name.trim()), path);
}

/** A copy of the project that names no package of the tests, since Deno wants every one that is named. */
async function copyProject(folder: string): Promise<string> {
  const copy = await emptyDirectory(join(folder, `../dlog-${VERSION}`));
  await execute("cp", ["-R", ...PROJECT_FILES, copy]);
  const imports = Object.fromEntries(
    Object.entries(manifest.imports).filter(([name]) => name in npmManifest.dependencies),
  );
  await Deno.writeTextFile(join(copy, "deno.json"), JSON.stringify({ ...manifest, imports }, null, 2));
  return copy;
}

/** The bundler and the npm packages, as Deno caches them. Deno also drops the others from the copy's lock file. */
async function packDependencies(folder: string, copy: string): Promise<void> {
  const cache = join(folder, "../cache");
  await emptyDirectory(join(cache, "npm"));
  const options = { cwd: copy, env: { DENO_DIR: cache } };
  const entries = toolNames().map((tool) => `src/bin/${tool}.ts`);
  await deno(["cache", "--quiet", ...entries, "src/services/viewer/page/main.tsx"], options);
  await deno(["bundle", "--quiet", entries[0]!], options);
  await execute("tar", [
    "-czf",
    join(folder, `dlog-${VERSION}-dependencies.tar.gz`),
    "-C",
    cache,
    "dl",
    "npm",
  ]);
}

async function placeDenort(path: string): Promise<void> {
  const given = Deno.env.get("DENORT_BIN");
  if (given) await Deno.copyFile(given, path);
  else if (!await exists(path)) {
    throw new DlogError("failed", "--standalone needs denort from Deno's releases; set DENORT_BIN to a copy");
  }
}

/** Fills rpmbuild's SOURCES folder, and puts the spec there too. The runtime and the bundler are kept for the next time. */
export async function gatherSources(
  folder: string,
  arch: Architecture,
  isStandalone: boolean,
): Promise<void> {
  const spec = await Deno.readTextFile(join(ROOT, "packaging/dlog.spec"));
  if (specValue(spec, "Version:") !== VERSION) {
    throw new DlogError("failed", `deno.json has version ${VERSION}; give packaging/dlog.spec the same`);
  }
  const runtimeVersion = specValue(spec, "%global deno_version")!;
  await Deno.mkdir(folder, { recursive: true });
  if (isStandalone) await placeDenort(join(folder, `denort-${runtimeVersion}-${arch}`));
  await Deno.writeTextFile(join(folder, "dlog.spec"), spec);
  for (const needed of new Set([arch, Deno.build.arch])) await fetchRuntime(folder, runtimeVersion, needed);
  const copy = await copyProject(folder);
  await packDependencies(folder, copy);
  await execute("tar", ["-czf", join(folder, `dlog-${VERSION}.tar.gz`), "-C", dirname(copy), basename(copy)]);
}
