// Whether an installed package is to run in place of the system's own service.
import { messageOf } from "../model/errors.ts";
import { type IsuConfig, parseConfig } from "./config.ts";
import { decodeText, exists, readBounded } from "./files.ts";
import { packageFolder, readFolder } from "./installed.ts";
import { CONFIG_DIR, CONFIG_FILE, MAX_TEXT_BYTES, type Members, SCOPES } from "./layout.ts";
import { type IsuPackage, type Trust, verifyPackage } from "./verify.ts";
import { compareVersions } from "./version.ts";

export type Verdict =
  | { readonly selected: IsuPackage; readonly reason?: undefined }
  | { readonly selected?: undefined; readonly reason: string };

/** The isu.cfg in a folder, unverified, or undefined if there is none. */
export function readConfigIn(folder: string): IsuConfig | undefined {
  const path = `${folder}/${CONFIG_FILE}`;
  return exists(path) ? parseConfig(decodeText(readBounded(path, MAX_TEXT_BYTES), path), path) : undefined;
}

/** What the system's own packages installed under this name. */
export function systemConfig(root: string, name: string): IsuConfig | undefined {
  return readConfigIn(`${root}${CONFIG_DIR}/${name}`);
}

function objection(root: string, name: string, config: IsuConfig): string | undefined {
  if (config.name !== name) return `its folder should be named ${config.name}`;
  const system = systemConfig(root, name);
  if (system !== undefined && compareVersions(config.version, system.version) <= 0) {
    return `version ${config.version} is not newer than the system's ${system.version}`;
  }
  // systemd prefers these to what a generator writes.
  const override = SCOPES
    .flatMap((scope) => config.services[scope].map((service) => `/etc/systemd/${scope}/${service}`))
    .find((path) => exists(root + path));
  return override && `${override} overrides or masks its service`;
}

/**
 * Judges the installed package, or the `members` that would replace it. Never throws: whatever is wrong with one
 * package, the system's service runs instead.
 */
export function judge(root: string, name: string, trust: Trust, members?: Members): Verdict {
  try {
    const selected = verifyPackage(members ?? readFolder(packageFolder(root, name)), trust);
    const reason = objection(root, name, selected.config);
    return reason === undefined ? { selected } : { reason };
  } catch (error) {
    return { reason: messageOf(error) };
  }
}
