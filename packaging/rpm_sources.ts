// Gathers the sources that dlog.spec names. This is the only step of packaging that uses the network.
import { join } from "node:path";
import { DlogError } from "../src/model/errors.ts";
import { VERSION } from "../src/tools/shared/tool.ts";
import { deno, execute, exists, ROOT, toolNames } from "./project.ts";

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

/** The bundler and the npm packages, as Deno caches them. */
async function packDependencies(folder: string): Promise<void> {
  const cache = join(folder, "../cache");
  const env = { DENO_DIR: cache };
  const entries = toolNames().map((tool) => `src/bin/${tool}.ts`);
  await deno(["cache", "--quiet", ...entries, "src/services/viewer/page/main.tsx"], { env });
  await deno(["bundle", "--quiet", entries[0]!], { env });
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

/** Fills rpmbuild's SOURCES folder, and puts the spec there too. Downloads are kept for the next time. */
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
  const archive = join(folder, `dlog-${VERSION}.tar.gz`);
  await execute("tar", ["-czf", archive, `--transform=s,^,dlog-${VERSION}/,`, ...PROJECT_FILES]);
  for (const needed of new Set([arch, Deno.build.arch])) await fetchRuntime(folder, runtimeVersion, needed);
  await packDependencies(folder);
}
