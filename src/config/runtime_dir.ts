import { DlogError } from "../model/errors.ts";
import { Errno } from "../sys/errno.ts";
import { FileType, linkStatus, makeDirectories, parentOf, writeAccess } from "../sys/file_system.ts";
import { effectiveUid, environmentVariable } from "../sys/process.ts";
import { isServed } from "../sys/socket.ts";
import { check } from "../sys/system_error.ts";
import type { Config } from "./config.ts";

/** Resolves a config value that may be relative to the runtime folder. */
export function inRuntimeDir(runtimeDir: string, path: string): string {
  return path.startsWith("/") ? path : `${runtimeDir}/${path}`;
}

function canCreateOrWrite(directory: string): boolean {
  const result = writeAccess(directory);
  return result === -Errno.ENOENT && directory !== "/" ? canCreateOrWrite(parentOf(directory)) : result === 0;
}

function privateDir(): string {
  const session = environmentVariable("XDG_RUNTIME_DIR");
  if (session?.startsWith("/") && writeAccess(session) === 0) return `${session}/dlog`;
  return `${environmentVariable("TMPDIR") ?? "/tmp"}/dlog-${effectiveUid()}`;
}

/** Anyone could have made a folder in /tmp first, to catch or forge this user's log. */
function isPrivate(directory: string): boolean {
  const status = linkStatus(directory);
  return typeof status !== "number" && status.type === FileType.DIRECTORY && status.uid === effectiveUid() &&
    (status.permissions & 0o077) === 0;
}

/**
 * A unit's sandbox may let the daemon write neither to `runtime_dir` nor to a private folder. The config then gets
 * the folder that the unit provides, and an error.
 */
export function fallBackOnUnitDir(config: Config): void {
  const configured = config.get("runtime_dir");
  const provided = environmentVariable("RUNTIME_DIRECTORY")?.split(":")[0];
  if (provided === undefined || canCreateOrWrite(configured) || canCreateOrWrite(privateDir())) return;
  config.errors.push(
    `${
      config.assigned.get("runtime_dir")?.source ?? "default"
    }: cannot write to runtime_dir ${configured}, ` +
      `so running in ${provided}, where programs and tools do not look; ` +
      "make the folder the daemon's own, and add it to the unit's ReadWritePaths=",
  );
  config.apply(new TextEncoder().encode(`runtime_dir=${provided}`), "RUNTIME_DIRECTORY");
}

/** Makes the folder that a daemon run by this user works in, and returns it. */
export function prepareRuntimeDir(config: Config): string {
  const configured = config.get("runtime_dir");
  const directory = canCreateOrWrite(configured) ? configured : privateDir();
  check(makeDirectories(directory, directory === configured ? 0o755 : 0o700), `create ${directory}`);
  if (directory === configured || isPrivate(directory)) return directory;
  throw new DlogError(
    "permission-denied",
    `${directory} is not a folder of this user's with mode 0700; remove it, or set runtime_dir`,
  );
}

/** Where this user's tools look: the configured folder, unless only a private daemon can be running. */
export function findRuntimeDir(config: Config): string {
  const configured = config.get("runtime_dir");
  if (canCreateOrWrite(configured)) return configured;
  const own = privateDir();
  return isPrivate(own) && !isServed(inRuntimeDir(configured, config.get("main_write_sock")))
    ? own
    : configured;
}
