// What `deno task package` has written.
import manifest from "../../../deno.json" with { type: "json" };
import { assert } from "../../support/assert.ts";
import { ROOT } from "../../support/paths.ts";
import { Process, run, type SpawnOptions } from "../../support/process.ts";

export const VERSION = manifest.version;
export const PACKAGES = `${ROOT}/dist/packages`;
export const DEVELOPMENT_KEY = `${ROOT}/dist/development-key.pem`;
export const ISU_ZIP = `${PACKAGES}/dlog-${VERSION}.${Deno.build.arch}.isu.zip`;
export const ISU_PUBLIC_KEY = ISU_ZIP.replace(/zip$/, "pub");

const BUILD_PATIENCE_MS = 15 * 60_000;

/** The packages of one version. */
export interface PackageSet {
  folder: string;
  version: string;
}

export const CURRENT: PackageSet = { folder: PACKAGES, version: VERSION };

export function rpmPath(
  name: string,
  { arch = Deno.build.arch, folder = PACKAGES, version = VERSION, release = 1 } = {},
) {
  const wanted = [arch, "noarch"].map((each) => `${name}-${version}-${release}.${each}.rpm`);
  const found = [...Deno.readDirSync(folder)].find((file) => wanted.includes(file.name));
  assert.ok(found, `there is no ${wanted[0]} in ${folder}`);
  return `${folder}/${found.name}`;
}

/** Runs a slow program on the host, and asserts success. */
export async function onHost(program: string, args: string[], options: SpawnOptions = {}) {
  const process = await new Process(program, args, { input: "", ...options }).finished(BUILD_PATIENCE_MS);
  assert.equal(
    process.code,
    0,
    `${program} ${args.join(" ")}: ${(process.stdout + process.stderr).slice(-3000)}`,
  );
  return process;
}

export function buildPackages(...args: string[]) {
  return onHost(Deno.execPath(), ["task", "package", ...args], { cwd: ROOT });
}

/** RPM knows nothing of Debian's packages. This one stands for them, so that it still checks ours against each other. */
export async function buildBaseRpm(folder: string, packages = CURRENT) {
  const { lines } = await run("rpm", [
    "-qp",
    "--requires",
    rpmPath("dlog", packages),
    rpmPath("dlog"),
    rpmPath("libdlog"),
  ]);
  const libraries = [...new Set(lines)].filter((line) => /\.so\b|^rtld/.test(line));
  const provides = [
    ...libraries,
    "/bin/sh",
    "/sbin/ldconfig",
    "/usr/bin/pkg-config",
    "coreutils",
    "systemd",
    "bubblewrap",
    "util-linux",
  ];
  const header = "Name: base\nVersion: 1\nRelease: 1\nSummary: base\nLicense: none\nBuildArch: noarch\n";
  Deno.writeTextFileSync(
    `${folder}/base.spec`,
    `${header}${provides.map((name) => `Provides: ${name}\n`).join("")}%description\n%files\n`,
  );
  await onHost("rpmbuild", ["-bb", "--define", `_topdir ${folder}`, `${folder}/base.spec`]);
  return `${folder}/RPMS/noarch/base-1-1.noarch.rpm`;
}
