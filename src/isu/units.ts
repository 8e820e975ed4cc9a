// The text of the units that the generator writes. isu.cfg allows no name that would need quoting in them.
import type { IsuConfig } from "./config.ts";
import { IMAGE_FILE, INSTALL_DIR, mountPoint, type Scope } from "./layout.ts";

/** As `systemd-escape --path --suffix=mount` names it. */
export function mountUnitName(packageName: string): string {
  const escaped = mountPoint(packageName).slice(1)
    .replace(/[^\w./]/g, (character) => `\\x${character.charCodeAt(0).toString(16)}`);
  return `${escaped.replaceAll("/", "-")}.mount`;
}

export function fallbackName(service: string): string {
  return `nonisu-${service}`;
}

export function isTemplate(service: string): boolean {
  return service.endsWith("@.service");
}

/** How a template's unit file refers to the same instance of another. */
function sameInstance(service: string): string {
  return service.replace("@.service", "@%i.service");
}

/** The service whose restart also remounts the image. With several, one's restart must not stop the others. */
export function soleService({ services: { system, user } }: IsuConfig): string | undefined {
  return system.length === 1 && user.length === 0 ? system.find((name) => !isTemplate(name)) : undefined;
}

function section(name: string, lines: readonly string[]): string {
  return `[${name}]\n${lines.map((line) => `${line}\n`).join("")}`;
}

/** An empty line comes first, in case the last line of the text ends in a backslash. */
function extended(unit: string, lines: readonly string[]): string {
  return `${unit.trimEnd()}\n\n# Added by isu-generator.\n${section("Unit", lines)}`;
}

export function mountUnit(config: IsuConfig): string {
  const folder = `${INSTALL_DIR}/${config.name}`;
  const service = soleService(config);
  return [
    section("Unit", [
      `Description=ISU package ${config.name} ${config.version}`,
      `RequiresMountsFor=${folder}`,
      // Otherwise a bad image would hold up local-fs.target, and the service would be stopped early at shutdown.
      "DefaultDependencies=no",
      "StopWhenUnneeded=yes",
      // The mount is restarted with its service, so only the service's start limit may decide when to fall back.
      "StartLimitIntervalSec=0",
      ...service ? [`PartOf=${service}`] : [],
      ...config.services.user.length > 0 ? ["Before=basic.target"] : [],
    ]),
    section("Mount", [
      `What=${folder}/${IMAGE_FILE}`,
      `Where=${mountPoint(config.name)}`,
      "Type=squashfs",
      "Options=loop,ro,nodev",
      "LazyUnmount=yes",
    ]),
  ].join("\n");
}

const DIRECT_RESTART = /^RestartMode=direct\s*$/m;

/** A unit's `ReadWritePaths=` lines, but for an empty one, which would clear the list. */
function writablePaths(unit: string): string[] {
  return unit.replace(/\\\r?\n/g, " ").match(/^[ \t]*ReadWritePaths[ \t]*=[ \t]*\S.*/gm) ?? [];
}

const BEFORE_BASIC = /^(Before=(?:.*[ \t])?)basic\.target(?!\S)[ \t]*/m;

/** A package also runs on older systems. On one whose sockets serve early clients, it need not hold up the boot. */
function orderedLike(original: string, unit: string): string {
  const sockets = /^Sockets=.*\S/m.exec(original)?.[0];
  const hasSameSockets = sockets !== undefined && unit.split(/\r?\n/).includes(sockets);
  return hasSameSockets && !BEFORE_BASIC.test(original) ? unit.replace(BEFORE_BASIC, "$1") : unit;
}

/** The package's unit, tied to its image and, if the system has the service too, to that as its fallback. */
export function packagedUnit(
  unit: string,
  { packageName, scope, service, original }: {
    packageName: string;
    scope: Scope;
    service: string;
    /** The system's own unit. */
    original: string | undefined;
  },
): string {
  const [mount, fallback] = [mountUnitName(packageName), sameInstance(fallbackName(service))];
  return extended(orderedLike(original ?? "", unit), [
    // A user's systemd cannot mount: the system's does that at boot.
    ...scope === "system" ? [`Requires=${mount}`, `After=${mount}`] : [],
    ...original === undefined ? [] : [`OnFailure=${fallback}`, `Conflicts=${fallback}`],
  ]) + (original === undefined ? "" : section("Service", [
    // From systemd 254 on, OnFailure= would otherwise fire before each restart, and the limit would never be reached.
    ...DIRECT_RESTART.test(unit) ? [] : ["RestartMode=direct"],
    // The package's author cannot know where this system lets the service write.
    ...writablePaths(unit).length > 0 ? writablePaths(original) : [],
  ]));
}

/** The system's unit, as it stands in for the package's. */
export function fallbackUnit(original: string, scope: Scope, service: string): string {
  return extended(original, [
    // Conflicts= alone would let the two overlap while one of them stops.
    `After=${sameInstance(service)}`,
    // PartOf= would pass on a restart too, which contradicts Conflicts=. This needs systemd 249.
    `StopPropagatedFrom=${sameInstance(service)}`,
  ]) + section("Service", [
    // systemd 257 keeps the descriptors of a unit whose restart failed for want of its mount. Nobody would serve those
    // sockets or read those pipes. Before 254 there is no such command, and no need.
    `ExecStartPre=-+/bin/sh -c 'systemctl --${scope} clean --what=fdstore ${
      sameInstance(service)
    } 2>/dev/null'`,
    // Starting the package's unit stops this one. If the start limit then refused a unit that is already failed,
    // OnFailure= would not fire again, and neither would run.
    `ExecStopPost=-+/bin/systemctl --${scope} reset-failed ${sameInstance(service)}`,
  ]);
}
