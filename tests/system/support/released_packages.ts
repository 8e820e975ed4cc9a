import { exists, ROOT } from "../../support/paths.ts";
import { buildRelease, type Release } from "../../support/releases.ts";
import { onHost, type PackageSet } from "./packages.ts";

/** A release's checkout, with its tools and packages built. It is kept in dist/ from run to run. */
export async function packageRelease(release: Release): Promise<PackageSet & { root: string }> {
  const root = `${ROOT}/dist/releases/${release.commit}`;
  const finishedMark = `${root}/packaged`;
  if (!exists(finishedMark)) {
    // The runtime that the current packages were made from need not be downloaded again.
    const script = 'rm -rf "$0"; mkdir -p "$0/$1"; cp "$1"/deno-*.tgz "$0/$1"';
    await onHost("sh", ["-ec", script, root, "dist/rpmbuild/SOURCES"], { cwd: ROOT });
    await buildRelease(release, root);
    await onHost(Deno.execPath(), ["task", "package"], { cwd: root });
    Deno.writeTextFileSync(finishedMark, "");
  }
  return { root, folder: `${root}/dist/packages`, version: release.version };
}
