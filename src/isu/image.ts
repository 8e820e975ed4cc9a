// rootfs.img: the files that isu.cfg lists, as SquashFS.
import { dirname, join } from "node:path";
import { DlogError } from "../model/errors.ts";
import { fileStatus, FileType, linkStatus, listDirectory, makeDirectories } from "../sys/file_system.ts";
import { check, SystemError } from "../sys/system_error.ts";
import { exists, readBounded, removeTree, visibleNames } from "./files.ts";
import { MAX_IMAGE_BYTES, refusal } from "./layout.ts";
import { runProgram } from "./programs.ts";

const MAX_LINKS = 40;
const MAX_DEPTH = 32;
const MAX_FILES = 65536;

/** Follows links as they would be followed if `root` were `/`, so that no file of the build host gets in. */
function resolveInside(root: string, path: string): string {
  const pending = path.split("/").reverse();
  let resolved = "/";
  let links = 0;
  for (let part = pending.pop(); part !== undefined; part = pending.pop()) {
    const next = join(resolved, part);
    const status = linkStatus(root + next);
    if (typeof status === "number" || status.type !== FileType.LINK) resolved = next;
    else {
      links++;
      if (links > MAX_LINKS) throw refusal(`${root}${path} is a loop of symbolic links`);
      const target = Deno.readLinkSync(root + next);
      if (target.startsWith("/")) resolved = "/";
      pending.push(...target.split("/").reverse());
    }
  }
  return root + resolved;
}

/** The existing paths that match a pattern with `*` and `?`. */
function expand(root: string, pattern: string): string[] {
  let paths = [""];
  for (const part of pattern.split("/").filter(Boolean)) {
    const source = part.replace(/[^\w*?]/g, "\\$&").replaceAll("?", ".").replace(/\*+/g, ".*");
    const matcher = /[*?]/.test(part) ? new RegExp(`^${source}$`) : undefined;
    paths = paths.flatMap((parent) => {
      const names = matcher
        ? visibleNames(resolveInside(root, parent)).filter((n) => matcher.test(n))
        : [part];
      return names.map((name) => `${parent}/${name}`);
    });
  }
  return paths.filter((path) => exists(resolveInside(root, path)));
}

/** A link becomes a copy of its target: from the mounted image it would lead to the system's old file. */
function stage(root: string, patterns: readonly string[], tree: string): void {
  let count = 0;
  const copy = (path: string, depth: number): void => {
    if (depth > MAX_DEPTH) throw refusal(`${root}${path} is nested more than ${MAX_DEPTH} folders deep`);
    count++;
    if (count > MAX_FILES) throw refusal(`[files] selects more than ${MAX_FILES} files`);
    const source = resolveInside(root, path);
    const status = fileStatus(source);
    if (typeof status === "number") throw new SystemError(`read ${root}${path}`, status);
    const isFolder = status.type === FileType.DIRECTORY;
    check(makeDirectories(isFolder ? tree + path : dirname(tree + path), 0o755), `stage ${path}`);
    if (isFolder) {
      const names = listDirectory(source);
      if (typeof names === "number") throw new SystemError(`list ${source}`, names);
      for (const name of names) copy(`${path}/${name}`, depth + 1);
    } else if (status.type !== FileType.REGULAR) throw refusal(`${root}${path} is not a file or a folder`);
    else if (!exists(tree + path)) Deno.copyFileSync(source, tree + path);
  };
  for (const pattern of patterns) {
    const paths = expand(root, pattern);
    if (paths.length === 0) {
      throw new DlogError(
        "failed",
        `nothing under ${root || "/"} matches ${pattern}; check [files] and --root`,
      );
    }
    for (const path of paths) copy(path, 0);
  }
}

/** An image of the files under `root` that match `patterns`, all owned by root. */
export function makeImage(root: string, patterns: readonly string[]): Uint8Array {
  const scratch = Deno.makeTempDirSync({ prefix: "dlog-isu-" });
  const [tree, image] = [`${scratch}/tree`, `${scratch}/rootfs.img`];
  try {
    check(makeDirectories(tree, 0o755), `create ${tree}`);
    stage(root, patterns, tree);
    runProgram("mksquashfs", [tree, image, "-all-root", "-no-xattrs", "-noappend", "-no-progress"]);
    return readBounded(image, MAX_IMAGE_BYTES);
  } finally {
    removeTree(scratch);
  }
}
