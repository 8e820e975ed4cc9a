import { readArchive } from "../../isu/archive.ts";
import type { IsuConfig } from "../../isu/config.ts";
import { isFolder, readBounded } from "../../isu/files.ts";
import { generate } from "../../isu/generator.ts";
import { install, installedNames, packageFolder, readFolder, remove } from "../../isu/installed.ts";
import { CONFIG_FILE, KEYS_DIR, MAX_ARCHIVE_BYTES } from "../../isu/layout.ts";
import { makePackage } from "../../isu/make.ts";
import { sandboxLine } from "../../isu/sandbox.ts";
import { judge } from "../../isu/selection.ts";
import { isSystemdRunning, restart } from "../../isu/services.ts";
import { readKeyring, readPrivateKey } from "../../isu/signature.ts";
import { describePackage, knownNames, knownServices } from "../../isu/status.ts";
import { archOf, type IsuPackage, type Trust, verifyPackage } from "../../isu/verify.ts";
import { DlogError, printable, usageError } from "../../model/errors.ts";
import { makeDirectories, parentOf } from "../../sys/file_system.ts";
import { environmentVariable } from "../../sys/process.ts";
import { replaceFile } from "../../sys/replace_file.ts";
import { check } from "../../sys/system_error.ts";
import type { Arguments } from "../shared/getopt.ts";
import { print, type Tool, warn } from "../shared/tool.ts";

const OPTIONS = {
  key: {
    short: "k",
    value: "FILE",
    help: `make: the private key; verify, install: a public key to trust instead of those in ${KEYS_DIR}`,
  },
  root: { value: "DIR", help: "work on the system in DIR instead of /" },
  arch: {
    value: "ARCH",
    choices: ["x86_64", "aarch64", "noarch"],
    help: "the device's architecture (default: this machine's)",
  },
  output: { short: "o", value: "FILE", help: "make: the zip to write (default: NAME.zip)" },
  name: { value: "NAME", help: "make: the package's name, which also replaces #NAME#" },
  "set-version": { value: "VERSION", help: "make: its version, which also replaces #VERSION#" },
  info: { value: "KEY=VALUE", help: "make: add a line to the [info] section; repeatable" },
  restart: { help: "install, remove: reload systemd and restart the package's system services" },
  user: { help: "generate: write user services" },
} as const;

type Args = Arguments<keyof typeof OPTIONS>;

const complain = (message: string): void => warn("dlog_isu", message);
const say = (line: string): void => print(`${printable(line)}\n`);
const title = (config: IsuConfig): string => `${config.name} ${config.version} (${archOf(config)})`;

/** The prefix of every system path: empty for `/`. */
function rootOf(args: Args): string {
  const root = args.text("root") ?? "/";
  if (!isFolder(root)) throw usageError(`--root takes a folder, and '${root}' is not one`);
  return Deno.realPathSync(root).replace(/\/$/, "");
}

function trustOf(args: Args, keyPaths: readonly string[] = []): Trust {
  const keyring = readKeyring(keyPaths.length > 0 ? keyPaths : [`${rootOf(args)}${KEYS_DIR}/`], complain);
  return { keyring, arch: args.text("arch") ?? Deno.build.arch };
}

function infoOf(args: Args): Record<string, string> {
  return Object.fromEntries(
    args.all("info").map((text) => {
      const [, key, value = ""] = /^(\w+)=(\P{Cc}*)$/u.exec(text) ?? [];
      if (key === undefined) throw usageError(`--info takes KEY=VALUE, not '${text}'`);
      return [key.toLowerCase(), value];
    }),
  );
}

function buildTime(): Date {
  const epoch = environmentVariable("SOURCE_DATE_EPOCH");
  if (epoch === undefined) return new Date();
  if (/^\d+$/.test(epoch) && Number(epoch) < 4e9) return new Date(Number(epoch) * 1000);
  throw usageError(`SOURCE_DATE_EPOCH must be a number of seconds, not '${epoch}'`);
}

function runMake(args: Args, path: string): void {
  const keyPath = args.text("key");
  if (keyPath === undefined) throw usageError("make needs --key with the private key to sign with");
  const { config, zip } = makePackage({
    configPath: isFolder(path) ? `${path}/${CONFIG_FILE}` : path,
    root: rootOf(args),
    key: readPrivateKey(keyPath),
    madeAt: buildTime(),
    info: infoOf(args),
    name: args.text("name"),
    version: args.text("set-version"),
    arch: args.text("arch"),
  });
  const output = args.text("output") ?? `${config.name}.zip`;
  const draftPath = `${output}.${Deno.pid}.part`;
  check(makeDirectories(parentOf(output), 0o755), `create the folder of ${output}`);
  check(replaceFile(output, zip, { mode: 0o644, draftPath, isDurable: true }), `write ${output}`);
  say(`made ${title(config)}: ${output}`);
}

function openPackage(args: Args, path: string): IsuPackage {
  const trust = trustOf(args, args.all("key"));
  try {
    return verifyPackage(
      isFolder(path) ? readFolder(path) : readArchive(readBounded(path, MAX_ARCHIVE_BYTES)),
      trust,
    );
  } catch (error) {
    if (!(error instanceof DlogError)) throw error;
    throw new DlogError(error.code, `refused ${path}: ${error.message}`);
  }
}

/** Makes a change to /opt/isu, and then has it take effect or says how to. */
function changePackage(args: Args, name: string, change: (root: string) => void): void {
  const root = rootOf(args);
  if (args.has("restart") && (root !== "" || !isSystemdRunning())) {
    throw usageError("--restart needs a running systemd, and cannot be used with --root");
  }
  const before = knownServices(root, name);
  change(root);
  const { selected, reason } = installedNames(root).includes(name) ? judge(root, name, trustOf(args)) : {};
  if (reason !== undefined) complain(`warning: the package will not run: ${reason}`);
  const services = [...new Set([...before, ...knownServices(root, name)])];
  if (args.has("restart")) {
    for (const service of restart(name, services, selected?.config)) say(`restarted ${service}`);
  } else if (root === "" && reason === undefined) {
    say("it takes effect at the next boot; --restart does it at once");
  }
}

function runInstall(args: Args, path: string): void {
  const verified = openPackage(args, path);
  const { config } = verified;
  changePackage(args, config.name, (root) => {
    const { reason } = args.has("restart") ? judge(root, config.name, trustOf(args), verified.members) : {};
    if (reason !== undefined) {
      throw new DlogError("failed", `refused ${path}, which would not run: ${reason}`);
    }
    install(root, verified);
    say(`installed ${title(config)} in ${packageFolder(root, config.name)}`);
  });
}

function runRemove(args: Args, name: string): void {
  changePackage(args, name, (root) => {
    remove(root, name);
    say(`removed ${name}`);
  });
}

function runStatus(args: Args, ...wanted: string[]): void {
  const root = rootOf(args);
  const known = knownNames(root);
  const unknown = wanted.find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new DlogError("failed", `this system has no ISU package or config '${unknown}'`);
  }
  if (known.length === 0) say("this system has no ISU packages or configs");
  const trust = trustOf(args);
  for (const name of wanted.length > 0 ? wanted : known) describePackage(root, name, trust).forEach(say);
}

function runGenerate(args: Args, outputDir: string): void {
  const scope = args.has("user") ? "user" : "system";
  if (!isFolder(outputDir)) throw usageError(`generate takes a folder, and '${outputDir}' is not one`);
  generate({ root: rootOf(args), scope, outputDir, trust: trustOf(args), warn: complain });
}

interface Command {
  /** The operand's name. In brackets or with dots, there may be any number. */
  readonly operand: string;
  readonly options: readonly (keyof typeof OPTIONS)[];
  run(args: Args, ...operands: string[]): void;
}

const COMMANDS: Readonly<Record<string, Command>> = {
  make: {
    operand: "ISU_CFG",
    options: ["key", "root", "arch", "output", "name", "set-version", "info"],
    run: runMake,
  },
  verify: {
    operand: "PACKAGE",
    options: ["key", "root", "arch"],
    run: (args, path) => say(`verified ${title(openPackage(args, path).config)}`),
  },
  install: { operand: "PACKAGE", options: ["key", "root", "arch", "restart"], run: runInstall },
  remove: { operand: "NAME", options: ["root", "restart"], run: runRemove },
  status: { operand: "[NAME ...]", options: ["root", "arch"], run: runStatus },
  generate: { operand: "DIR", options: ["root", "user"], run: runGenerate },
  sandbox: { operand: "-- ARGUMENT ...", options: [], run: (_, ...words) => print(sandboxLine(words)) },
};

function run(args: Args): void {
  const [name = "", ...operands] = args.operands;
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (command === undefined) {
    throw usageError(
      `${name ? `unknown command '${name}'` : "no command"}: use make, verify, install, remove or status`,
    );
  }
  const [stray] = args.options.find(([option]) => !command.options.includes(option)) ?? [];
  if (stray !== undefined) throw usageError(`${name} does not take --${stray}`);
  if (!command.operand.includes("...") && operands.length !== 1) {
    throw usageError(`${name} takes one ${command.operand}`);
  }
  command.run(args, ...operands);
}

export const dlogIsu: Tool<typeof OPTIONS> = {
  name: "dlog_isu",
  summary: "make, check and install signed upgrades of single services",
  usage: Object.entries(COMMANDS).map(([name, { operand, options }]) =>
    `${name} ${options.length > 0 ? "[options] " : ""}${operand}`
  ),
  options: OPTIONS,
  notes: [
    "An ISU (Individual Service Upgrade) package replaces one service on a read-only system. PACKAGE is a zip, or a folder into which one was unpacked. A package runs if a trusted key signed it and it is newer than the system's own version.",
    "People need neither generate nor sandbox: isu-generator and isu-sandbox run them.",
  ],
  examples: [
    [
      "dlog_isu make /etc/isu/dlog --root build --set-version 1.1 --key key.pem",
      "package build/usr/bin/dlog_logger as dlog.zip",
    ],
    ["dlog_isu verify dlog.zip --key key.pub", "check a package without installing it"],
    ["dlog_isu install dlog.zip --restart", "upgrade the running service"],
    ["dlog_isu status", "see which version is in use, and why"],
    ["dlog_isu remove dlog --restart", "go back to the system's own version"],
  ],
  run,
};
