import { parseChecksums, sha256 } from "./checksums.ts";
import { type IsuConfig, parseConfig } from "./config.ts";
import { decodeText } from "./files.ts";
import {
  CHECKSUM_FILE,
  CONFIG_FILE,
  IMAGE_FILE,
  type Members,
  quoted,
  refusal,
  SCOPES,
  servicesFolder,
  SIGNATURE_FILE,
} from "./layout.ts";
import { checkSignature, type Keyring } from "./signature.ts";

const SQUASHFS_MAGIC = "hsqs";
const ARCH_ALIASES: ReadonlyMap<string, string> = new Map([["amd64", "x86_64"], ["arm64", "aarch64"]]);
const ANY_ARCH = "noarch";

/** A package that has passed every check. */
export interface IsuPackage {
  readonly config: IsuConfig;
  readonly members: Members;
}

/** What a package must match. */
export interface Trust {
  readonly keyring: Keyring;
  readonly arch: string;
}

export function canonicalArch(arch: string): string {
  return ARCH_ALIASES.get(arch.toLowerCase()) ?? arch.toLowerCase();
}

export function archOf(config: IsuConfig): string {
  return canonicalArch(config.info.tz_build_arch || ANY_ARCH);
}

/** The paths in a package of the services that its isu.cfg names. */
export function servicePaths({ services }: IsuConfig): string[] {
  return SCOPES.flatMap((scope) => services[scope].map((name) => `${servicesFolder(scope)}/${name}`));
}

/** systemd would not load such a unit, and a unit that is never started never falls back. */
export function checkService(text: string, source: string): void {
  if (/^[ \t]*\[Service\]/m.test(text) && /^[ \t]*ExecSt(?:art|op)[ \t]*=/m.test(text)) return;
  throw refusal(`${source} needs a [Service] section with an ExecStart= line`);
}

function member(members: Members, path: string): Uint8Array {
  const bytes = members.get(path);
  if (bytes === undefined) throw refusal(`${quoted(path)} is missing from the package`);
  return bytes;
}

/** Returns the paths that the signature covers. */
function checkIntegrity(members: Members, keyring: Keyring): string[] {
  const list = member(members, CHECKSUM_FILE);
  checkSignature(list, member(members, SIGNATURE_FILE), keyring);
  const digests = parseChecksums(decodeText(list, CHECKSUM_FILE));
  for (const path of members.keys()) {
    if (digests.has(path) || path === CHECKSUM_FILE || path === SIGNATURE_FILE) continue;
    throw refusal(`${quoted(path)} is not listed in ${CHECKSUM_FILE}`);
  }
  for (const [path, digest] of digests) {
    if (sha256(member(members, path)) !== digest) {
      throw refusal(`${quoted(path)} has changed since it was signed`);
    }
  }
  return [...digests.keys()];
}

/** Checks a package, from its signature inwards, and throws the first reason to refuse it. */
export function verifyPackage(members: Members, { keyring, arch }: Trust): IsuPackage {
  const signed = checkIntegrity(members, keyring);
  const config = parseConfig(decodeText(member(members, CONFIG_FILE), CONFIG_FILE), CONFIG_FILE);
  const expected = [CONFIG_FILE, IMAGE_FILE, ...servicePaths(config)];
  for (const path of expected) member(members, path);
  for (const path of servicePaths(config)) checkService(decodeText(member(members, path), path), path);
  const stray = signed.find((path) => !expected.includes(path));
  if (stray !== undefined) throw refusal(`${quoted(stray)} is not a service that ${CONFIG_FILE} names`);
  if (String.fromCharCode(...member(members, IMAGE_FILE).subarray(0, 4)) !== SQUASHFS_MAGIC) {
    throw refusal(`${IMAGE_FILE} is not a SquashFS image`);
  }
  if (archOf(config) !== ANY_ARCH && archOf(config) !== canonicalArch(arch)) {
    throw refusal(`the package is for the architecture ${quoted(archOf(config))}, not ${arch}`);
  }
  return { config, members };
}
