// Where ISU keeps things, what a package holds, and how much of it.
import { DlogError } from "../model/errors.ts";

export const CONFIG_DIR = "/etc/isu";
export const KEYS_DIR = `${CONFIG_DIR}/trusted-keys`;
export const INSTALL_DIR = "/opt/isu";
export const RUN_DIR = "/run/isu";

export const CONFIG_FILE = "isu.cfg";
export const IMAGE_FILE = "rootfs.img";
export const CHECKSUM_FILE = "checksum.sha256";
export const SIGNATURE_FILE = "checksum.sha256.sign";

/** Which systemd runs a service. */
export const SCOPES = ["system", "user"] as const;
export type Scope = typeof SCOPES[number];

export const MAX_IMAGE_BYTES = 256 * 1024 * 1024;
/** Any file but the image. */
export const MAX_TEXT_BYTES = 64 * 1024;
export const MAX_MEMBERS = 64;
export const MAX_ARCHIVE_BYTES = MAX_IMAGE_BYTES + MAX_MEMBERS * MAX_TEXT_BYTES;

/** A package's files by their relative paths, whether they came from a zip or from a folder. */
export type Members = ReadonlyMap<string, Uint8Array>;

export function servicesFolder(scope: Scope): string {
  return `${scope}-services`;
}

export const FOLDERS: readonly string[] = SCOPES.map(servicesFolder);

export function mountPoint(packageName: string): string {
  return `${RUN_DIR}/${packageName}/rootfs`;
}

/** Such a name is safe in a path and in a unit file. */
export function isPackageName(name: string): boolean {
  return /^[A-Za-z0-9][\w.+-]{0,47}$/.test(name);
}

export function isServiceName(name: string): boolean {
  return /^\w[\w.-]{0,127}(?:@[\w.-]{0,64})?\.service$/.test(name);
}

export function refusal(message: string): DlogError {
  return new DlogError("bad-data", message);
}

/** Text from a package, quoted and cut to fit a one-line message. */
export function quoted(text: string): string {
  return `'${text.length > 100 ? `${text.slice(0, 100)}...` : text}'`;
}

export function tooLarge(what: string, maxBytes: number): DlogError {
  const limit = maxBytes < 1024 * 1024 ? `${maxBytes / 1024} KiB` : `${maxBytes / 1024 / 1024} MiB`;
  return refusal(`${what} is too large: the limit is ${limit}`);
}

export function maxMemberBytes(path: string): number {
  return path === IMAGE_FILE ? MAX_IMAGE_BYTES : MAX_TEXT_BYTES;
}

export function checkMemberCount(count: number): void {
  if (count > MAX_MEMBERS) throw refusal(`the package has too many files: the limit is ${MAX_MEMBERS}`);
}

/** Refuses a path that could reach outside the folder that it is relative to. */
export function checkStaysInside(path: string): void {
  if (path.startsWith("/") || path.split(/[/\\]/).includes("..")) {
    throw refusal(`the path ${quoted(path)} escapes the package's folder`);
  }
}
