// Builds the RPMs, then the npm tarball and the ISU package from the files that they install.
import { createPublicKey, generateKeyPairSync } from "node:crypto";
import { join, relative, resolve } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import npmManifest from "../package.json" with { type: "json" };
import { readPrivateKey } from "../src/isu/signature.ts";
import { DlogError, usageError } from "../src/model/errors.ts";
import type { Arguments } from "../src/tools/shared/getopt.ts";
import { main, print, VERSION, warn } from "../src/tools/shared/tool.ts";
import { deno, DIST, emptyDirectory, execute, exists, ROOT } from "./project.ts";
import { type Architecture, gatherSources, RUNTIME_PACKAGES } from "./rpm_sources.ts";

const NAME = "deno task package";
const PACKAGES = join(DIST, "packages");
const WORK = join(DIST, "rpmbuild");
const ARCHITECTURES = Object.keys(RUNTIME_PACKAGES) as Architecture[];

/** Each program that packaging runs, and the Debian package that has it. */
const PROGRAMS = {
  rpmbuild: "rpm",
  mksquashfs: "squashfs-tools",
  npm: "npm",
  tar: "tar",
  gzip: "gzip",
  cc: "gcc",
};

const OPTIONS = {
  arch: { value: "ARCH", choices: ARCHITECTURES, help: "x86_64 or aarch64 (default: this machine's)" },
  key: { value: "PEM", help: "the private key that signs the ISU package (default: a development key)" },
  standalone: { help: "package the 'deno compile' variant; DENORT_BIN names its runtime" },
} as const;

async function requirePrograms(): Promise<void> {
  const folders = (Deno.env.get("PATH") ?? "").split(":");
  const missing: string[] = [];
  for (const [program, debianPackage] of Object.entries(PROGRAMS)) {
    const found = await Promise.all(folders.map((folder) => exists(join(folder, program))));
    if (!found.includes(true)) missing.push(`${program} (Debian package ${debianPackage})`);
  }
  if (missing.length > 0) {
    throw new DlogError("failed", `not on PATH: ${missing.join(", ")}; install and retry`);
  }
}

/** Made once, so that a device which trusts it accepts later builds too. */
async function developmentKey(): Promise<string> {
  const path = join(DIST, "development-key.pem");
  if (!await exists(path)) {
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 3072 });
    await Deno.writeTextFile(path, privateKey.export({ type: "pkcs8", format: "pem" }) as string, {
      mode: 0o600,
    });
  }
  warn(
    NAME,
    `no --key, so signing with the development key ${relative(ROOT, path)}; do not ship this package`,
  );
  return path;
}

/** Returns the folder of the files that the RPMs install. */
async function buildRpms(arch: Architecture, isStandalone: boolean): Promise<string> {
  const stage = join(WORK, "BUILDROOT", arch);
  const output = await emptyDirectory(join(WORK, "RPMS"));
  const macros = [
    `_topdir ${WORK}`,
    "_build_name_fmt %%{NAME}-%%{VERSION}-%%{RELEASE}.%%{ARCH}.rpm",
    // Every version of RPM reads gzip, and a higher level gains little on the runtime.
    "_binary_payload w4.gzdio",
  ];
  await gatherSources(join(WORK, "SOURCES"), arch, isStandalone);
  await execute("rpmbuild", [
    ...["-bb", "--noclean", `--target=${arch}`, `--buildroot=${stage}`],
    ...macros.flatMap((macro) => ["--define", macro]),
    ...isStandalone ? ["--with", "standalone"] : [],
    join(WORK, "SOURCES/dlog.spec"),
  ]);
  for (const name of [...Deno.readDirSync(output)].map(({ name }) => name).sort()) {
    await Deno.rename(join(output, name), announce(name));
  }
  return stage;
}

/** What `npm pack` gives, and the libraries as JavaScript, since Deno imports no TypeScript from an npm package. */
async function buildTarball(stage: string): Promise<void> {
  const folder = await emptyDirectory(join(WORK, "npm"));
  await execute("cp", ["-R", "--parents", ...npmManifest.files, folder]);
  await execute("cp", ["-R", join(stage, "usr/share/dlog"), join(folder, "lib")]);
  const exports = Object.fromEntries(
    Object.keys(manifest.exports).map((name) => {
      const path = `./${join("lib", name)}`;
      return [name, {
        types: `${path}.d.ts`,
        deno: `${path}.js`,
        require: "./lib/needs_deno.cjs",
        default: `${path}.js`,
      }];
    }),
  );
  const files = [...npmManifest.files, "lib"];
  await Deno.writeTextFile(
    join(folder, "package.json"),
    JSON.stringify({ ...npmManifest, files, exports }, null, 2),
  );
  announce(
    (await execute("npm", ["pack", "--loglevel=error", "--pack-destination", PACKAGES], { cwd: folder }))
      .trim(),
  );
}

function announce(name: string): string {
  print(`${relative(ROOT, PACKAGES)}/${name}\n`);
  return join(PACKAGES, name);
}

async function run(args: Arguments<keyof typeof OPTIONS>): Promise<void> {
  if (args.operands.length > 0) throw usageError(`unexpected argument '${args.operands[0]}'`);
  const arch = args.choice("arch", ARCHITECTURES) ?? Deno.build.arch;
  if (args.has("standalone") && arch !== Deno.build.arch) {
    throw usageError(`--standalone runs what it builds, so build it on an ${arch} machine`);
  }
  await requirePrograms();
  await Deno.mkdir(PACKAGES, { recursive: true });
  const given = args.text("key");
  // `deno task` runs this in the project's folder, wherever it was typed.
  const key = given === undefined ? await developmentKey() : resolve(Deno.env.get("INIT_CWD") ?? ".", given);
  const publicKey = createPublicKey(readPrivateKey(key)).export({ type: "spki", format: "pem" }) as string;
  const stage = await buildRpms(arch, args.has("standalone"));
  await buildTarball(stage);
  const name = `dlog-${VERSION}.${arch}.isu`;
  await deno([
    ...[
      "run",
      "--allow-all",
      "src/bin/dlog_isu.ts",
      "make",
      "isu/isu.cfg",
      "--root",
      stage,
      "--name",
      "dlog",
    ],
    ...["--set-version", VERSION, "--arch", arch, "--key", key, "--output", join(PACKAGES, `${name}.zip`)],
  ]);
  announce(`${name}.zip`);
  await Deno.writeTextFile(announce(`${name}.pub`), publicKey);
}

await main({
  name: NAME,
  summary: "write the RPMs, the npm tarball and the signed ISU package to dist/packages",
  usage: ["[options]"],
  options: OPTIONS,
  examples: [["deno task package --arch aarch64 --key release.pem", "build for a 64-bit ARM device"]],
  run,
});
