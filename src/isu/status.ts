import { messageOf } from "../model/errors.ts";
import { exists, visibleNames } from "./files.ts";
import { installedNames, packageFolder } from "./installed.ts";
import { CONFIG_DIR, CONFIG_FILE, isPackageName } from "./layout.ts";
import { judge, readConfigIn, systemConfig } from "./selection.ts";
import { describeImage, describeService, isSystemdRunning } from "./services.ts";
import { isTemplate } from "./units.ts";
import type { Trust } from "./verify.ts";

/** The packages that are installed, and those that the system is prepared for. */
export function knownNames(root: string): string[] {
  const configured = visibleNames(root + CONFIG_DIR)
    .filter((name) => isPackageName(name) && exists(`${root}${CONFIG_DIR}/${name}/${CONFIG_FILE}`));
  return [...new Set([...configured, ...installedNames(root)])].sort();
}

/** The system services, templates aside, that the system's isu.cfg or the installed one names. */
export function knownServices(root: string, name: string): string[] {
  const services = [`${root}${CONFIG_DIR}/${name}`, packageFolder(root, name)].flatMap((folder) => {
    try {
      return readConfigIn(folder)?.services.system ?? [];
    } catch {
      // A damaged package can still be replaced or removed.
      return [];
    }
  });
  return [...new Set(services)].filter((service) => !isTemplate(service));
}

function systemVersion(root: string, name: string): string {
  try {
    return systemConfig(root, name)?.version ?? "unknown";
  } catch (error) {
    return messageOf(error);
  }
}

function packageState(root: string, name: string, trust: Trust): string {
  if (!installedNames(root).includes(name)) return "none";
  const { selected, reason } = judge(root, name, trust);
  return selected === undefined ? `ignored: ${reason}` : `${selected.config.version}, verified`;
}

/** The lines that `dlog_isu status` prints for one package. */
export function describePackage(root: string, name: string, trust: Trust): string[] {
  const facts = [`system: ${systemVersion(root, name)}`, `package: ${packageState(root, name, trust)}`];
  if (root === "" && isSystemdRunning()) {
    facts.push(`image: ${describeImage(name)}`);
    for (const service of knownServices(root, name)) facts.push(`${service}: ${describeService(service)}`);
  }
  return [name, ...facts.map((fact) => `  ${fact}`)];
}
