// A systemd generator. It runs before any service, on a read-only root, and writes only to the folder it is given.
import { messageOf } from "../model/errors.ts";
import { assert } from "../model/invariant.ts";
import { decodeText, exists, readBounded, visibleNames } from "./files.ts";
import { installedNames } from "./installed.ts";
import { MAX_TEXT_BYTES, type Scope, servicesFolder } from "./layout.ts";
import { judge } from "./selection.ts";
import { fallbackName, fallbackUnit, mountUnit, mountUnitName, packagedUnit } from "./units.ts";
import type { IsuPackage, Trust } from "./verify.ts";

/** Where systemd looks for units and their drop-ins, most important first. */
const UNIT_PREFIXES = ["/etc", "/run", "/usr/local/lib", "/usr/lib", "/lib"];

export interface Generation {
  readonly root: string;
  readonly scope: Scope;
  readonly outputDir: string;
  readonly trust: Trust;
  warn(message: string): void;
}

function readUnit(path: string): string {
  return new TextDecoder().decode(readBounded(path, MAX_TEXT_BYTES));
}

function placesOf({ root, scope }: Generation, service: string): string[] {
  return UNIT_PREFIXES.map((prefix) => `${root}${prefix}/systemd/${scope}/${service}`);
}

/** The system's own unit under its fallback name, with its drop-ins, so that it behaves as it did. */
function fallbackFiles(
  generation: Generation,
  service: string,
  original: string,
): [path: string, text: string][] {
  const dropIns = placesOf(generation, service).toReversed().flatMap((place) =>
    visibleNames(`${place}.d`).filter((name) => name.endsWith(".conf")).map((name): [string, string] => {
      const path = `${place}.d/${name}`;
      // A link to /dev/null masks a drop-in.
      return [
        `${fallbackName(service)}.d/${name}`,
        exists(path) && Deno.statSync(path).isFile ? readUnit(path) : "",
      ];
    })
  );
  return [[fallbackName(service), fallbackUnit(original, generation.scope, service)], ...dropIns];
}

/** In the order to write them: a service comes after all that it refers to. */
function unitFiles(generation: Generation, { config, members }: IsuPackage): Map<string, string> {
  const { scope } = generation;
  const files = new Map<string, string>();
  if (scope === "system") files.set(mountUnitName(config.name), mountUnit(config));
  for (const service of config.services[scope]) {
    if (exists(`${generation.outputDir}/${service}`)) throw new Error(`another package provides ${service}`);
    const originalPath = placesOf(generation, service).find(exists);
    const original = originalPath === undefined ? undefined : readUnit(originalPath);
    const fallback = original === undefined ? [] : fallbackFiles(generation, service, original);
    for (const [path, text] of fallback) files.set(path, text);
    const bytes = members.get(`${servicesFolder(scope)}/${service}`);
    assert(bytes !== undefined, `a verified package lacks ${service}`);
    const unit = decodeText(bytes, service);
    files.set(service, packagedUnit(unit, { packageName: config.name, scope, service, original }));
  }
  return files;
}

function activate(generation: Generation, selected: IsuPackage): void {
  const { outputDir, scope } = generation;
  for (const [path, text] of unitFiles(generation, selected)) {
    if (path.includes("/")) Deno.mkdirSync(`${outputDir}/${path.split("/")[0]}`, { recursive: true });
    Deno.writeTextFileSync(`${outputDir}/${path}`, text);
  }
  if (scope === "system" && selected.config.services.user.length > 0) {
    const mount = mountUnitName(selected.config.name);
    Deno.mkdirSync(`${outputDir}/basic.target.wants`, { recursive: true });
    Deno.symlinkSync(`../${mount}`, `${outputDir}/basic.target.wants/${mount}`);
  }
}

/** Writes the units of every package that is to run, and says why each of the others is ignored. */
export function generate(generation: Generation): void {
  for (const name of installedNames(generation.root)) {
    const { selected, reason } = judge(generation.root, name, generation.trust);
    try {
      if (selected === undefined) generation.warn(`ignoring the package ${name}: ${reason}`);
      else activate(generation, selected);
    } catch (error) {
      generation.warn(`ignoring the package ${name}: ${messageOf(error)}`);
    }
  }
}
