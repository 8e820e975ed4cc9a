import type { KeyObject } from "node:crypto";
import { dirname } from "node:path";
import { usageError } from "../model/errors.ts";
import { writeArchive } from "./archive.ts";
import { formatChecksums } from "./checksums.ts";
import { formatConfig, type IsuConfig, parseConfig } from "./config.ts";
import { decodeText, encodeText, readBounded } from "./files.ts";
import { makeImage } from "./image.ts";
import {
  checkMemberCount,
  CHECKSUM_FILE,
  CONFIG_DIR,
  CONFIG_FILE,
  FOLDERS,
  IMAGE_FILE,
  INSTALL_DIR,
  MAX_TEXT_BYTES,
  refusal,
  RUN_DIR,
  SIGNATURE_FILE,
  tooLarge,
} from "./layout.ts";
import { signBytes } from "./signature.ts";
import { canonicalArch, checkService, servicePaths } from "./verify.ts";

/** What a package is made from. */
export interface Recipe {
  /** The isu.cfg. The folders of services are beside it. */
  readonly configPath: string;
  /** What the paths in `[files]` are under; empty for `/`. */
  readonly root: string;
  readonly key: KeyObject;
  readonly madeAt: Date;
  /** Additions to `[info]`. */
  readonly info: Readonly<Record<string, string>>;
  /** These replace what isu.cfg says. */
  readonly name: string | undefined;
  readonly version: string | undefined;
  readonly arch: string | undefined;
}

/** Reads a file, and fills in the patterns that RPM's %isu_package would have. */
function readFilled(path: string, name: string | undefined, version: string | undefined): string {
  const values: Record<string, string | undefined> = {
    NAME: name,
    VERSION: version,
    ISU_CONFIG_PATH: CONFIG_DIR,
    ISU_INSTALL_PATH: INSTALL_DIR,
    ISU_RUN_PATH: RUN_DIR,
  };
  const patterns = new RegExp(`#(${Object.keys(values).join("|")})#`, "g");
  return decodeText(readBounded(path, MAX_TEXT_BYTES), path).replace(patterns, (pattern, key: string) => {
    if (values[key] !== undefined) return values[key];
    throw usageError(
      `${path} has the pattern ${pattern}; give ${key === "NAME" ? "--name" : "--set-version"}`,
    );
  });
}

function completeConfig({ configPath, name, version, arch, madeAt, info }: Recipe): IsuConfig {
  const written = parseConfig(readFilled(configPath, name, version), configPath);
  if (written.files.length === 0) throw refusal(`${configPath} lists nothing under [files]`);
  const facts = { ...written.info, ...info };
  const completed = formatConfig({
    ...written,
    name: name ?? written.name,
    version: version ?? written.version,
    info: {
      tz_build_date: madeAt.toISOString().replace(/[-:]|\..*/g, "").replace("T", "_"),
      ...facts,
      tz_build_arch: canonicalArch(arch ?? facts.tz_build_arch ?? Deno.build.arch),
    },
  });
  // Values from the command line are checked as those in isu.cfg are.
  return parseConfig(completed, configPath);
}

/** Makes a signed package, and returns its zip. */
export function makePackage(recipe: Recipe): { config: IsuConfig; zip: Uint8Array } {
  const config = completeConfig(recipe);
  const members = new Map([[CONFIG_FILE, encodeText(formatConfig(config))]]);
  for (const path of servicePaths(config)) {
    const text = readFilled(`${dirname(recipe.configPath)}/${path}`, config.name, config.version);
    checkService(text, path);
    members.set(path, encodeText(text));
  }
  for (const [path, { length }] of members) if (length > MAX_TEXT_BYTES) throw tooLarge(path, MAX_TEXT_BYTES);
  members.set(IMAGE_FILE, makeImage(recipe.root, config.files));
  const checksums = encodeText(formatChecksums(members));
  members.set(CHECKSUM_FILE, checksums).set(SIGNATURE_FILE, signBytes(checksums, recipe.key));
  checkMemberCount(members.size + FOLDERS.length);
  return { config, zip: writeArchive(members, recipe.madeAt) };
}
