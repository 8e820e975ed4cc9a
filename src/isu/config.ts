// isu.cfg. This is the one import of an INI library: JSR's @std/ini can replace it here.
import ini from "ini";
import { isPackageName, isServiceName, quoted, refusal, type Scope, SCOPES } from "./layout.ts";

/** What an isu.cfg says. */
export interface IsuConfig {
  readonly name: string;
  readonly version: string;
  readonly services: Readonly<Record<Scope, readonly string[]>>;
  /** Absolute paths, perhaps with wildcards, of what goes into the image. */
  readonly files: readonly string[];
  /** Facts about the build, such as `tz_build_arch`. */
  readonly info: Readonly<Record<string, string>>;
}

type Section = Record<string, unknown>;

/** The library skips what it cannot read, and would cut a path at `=`, `;` or `#`, so lines are prepared for it. */
function prepare(text: string, source: string): string {
  let section = "";
  return text.split(/[\n\u2028\u2029]/).map((untrimmed, index) => {
    const line = untrimmed.trim();
    if (line === "" || /^[#;]/.test(line)) return "";
    const header = /^\[([^\]]*)\]\s*(?:[#;].*)?$/.exec(line);
    if (header !== null) {
      const [, name = ""] = header;
      section = name.trim().toLowerCase();
      return `[${section}]`;
    }
    if (section === "files") return `paths[]=${JSON.stringify(line.replace(/\s[#;].*/, "").trimEnd())}`;
    if (section !== "isu" && section !== "info") return "";
    const [, key, value = ""] = /^(\w+)\s*(?:[=:](.*))?$/.exec(line) ?? [];
    if (key === undefined) throw refusal(`${source}:${index + 1}: expected key=value, not ${quoted(line)}`);
    return `${key.toLowerCase()}=${value}`;
  }).join("\n");
}

function textValues(section: Section = {}): Record<string, string> {
  const values = Object.entries(section).filter(([, value]) => value === null || typeof value !== "object");
  return Object.fromEntries(values.map(([key, value]) => [key, String(value)]));
}

function parseServices(list: string, source: string): string[] {
  const names = [...new Set(list.split(/[\s,]+/).filter((name) => name !== ""))];
  const bad = names.find((name) => !isServiceName(name));
  if (bad === undefined) return names;
  throw refusal(`${source}: ${quoted(bad)} is not a service file's name, such as dlog_logger.service`);
}

/** Parses and checks the text of an isu.cfg. `source` names the file in messages. */
export function parseConfig(text: string, source: string): IsuConfig {
  const sections: Record<string, Section | undefined> = ini.decode(prepare(text, source));
  if (sections.isu === undefined) throw refusal(`${source} has no [isu] section`);
  const { name = "", version = "", ...isu } = textValues(sections.isu);
  if (!isPackageName(name)) {
    throw refusal(`${source}: name must be 1 to 48 letters, digits and . _ + -, not ${quoted(name)}`);
  }
  if (!/^[A-Za-z0-9][\w.+~^-]{0,63}$/.test(version)) {
    throw refusal(`${source}: version must be like 1.2.3, of up to 64 characters, not ${quoted(version)}`);
  }
  const services = {
    system: parseServices(isu.system_service ?? "", source),
    user: parseServices(isu.user_service ?? "", source),
  };
  if (SCOPES.every((scope) => services[scope].length === 0)) {
    throw refusal(`${source} names no service; set system_service or user_service in [isu]`);
  }
  const files = Array.isArray(sections.files?.paths) ? sections.files.paths.map(String) : [];
  const bad = files.find((path) => !path.startsWith("/") || /\p{Cc}|\/\.\.(?:\/|$)/u.test(path));
  if (bad !== undefined) {
    throw refusal(`${source}: [files] takes absolute paths without .., not ${quoted(bad)}`);
  }
  return { name, version, services, files, info: textValues(sections.info) };
}

/** The library's own escaping does not survive a backslash. */
function formatValue(value: string): string {
  return /[\\;#"'\p{Cc}]|^\s|\s$/u.test(value) ? JSON.stringify(value) : value;
}

/** The isu.cfg that goes into a package. */
export function formatConfig({ name, version, services, files, info }: IsuConfig): string {
  const serviceLines = SCOPES.filter((scope) => services[scope].length > 0)
    .map((scope) => `${scope}_service=${services[scope].join(" ")}`);
  return [
    ["[isu]", `name=${name}`, `version=${version}`, ...serviceLines],
    ["[files]", ...files],
    ["[info]", ...Object.entries(info).map(([key, value]) => `${key}=${formatValue(value)}`)],
  ].map((lines) => `${lines.join("\n")}\n`).join("\n");
}
