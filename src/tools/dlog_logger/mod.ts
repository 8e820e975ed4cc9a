import { type Config, loadConfig } from "../../config/config.ts";
import { type Key, KEYS } from "../../config/keys.ts";
import { fallBackOnUnitDir } from "../../config/runtime_dir.ts";
import { ringsWithoutRoom } from "../../daemon/buffers/room.ts";
import { runDaemon } from "../../daemon/main.ts";
import { printable, usageError } from "../../model/errors.ts";
import { environmentVariable } from "../../sys/process.ts";
import type { Arguments } from "../shared/getopt.ts";
import { print, type Tool, warn } from "../shared/tool.ts";
import { parseFileCommands } from "./file_commands.ts";

const OPTIONS = {
  "hold-bytes": {
    short: "b",
    value: "BYTES",
    help: "write a file once this much output is held back (default: 65536)",
  },
  "hold-seconds": {
    short: "t",
    value: "SECONDS",
    help: "hold file output back no longer than this (default: epoll_time_ms)",
  },
  "check-config": { help: "check the configuration, print each value in force with its source, and exit" },
} as const;

function describeConfig({ assigned }: Config): string {
  const keys = new Set([...Object.keys(KEYS), ...assigned.keys()]);
  return [...keys].map((key) => {
    const { text, source } = assigned.get(key) ?? { text: KEYS[key as Key][1], source: "default" };
    return `${printable(`${key}=${text}`.padEnd(47) + ` (${source})`)}\n`;
  }).join("");
}

function checkConfig(config: Config, errors: readonly string[]): number {
  for (const error of errors) warn("dlog_logger", error);
  if (errors.length > 0) return 1;
  print(describeConfig(config));
  return 0;
}

async function run(args: Arguments<keyof typeof OPTIONS>): Promise<number> {
  if (args.operands.length > 0) throw usageError(`unexpected argument '${args.operands[0]}'`);
  const holdBytes = args.integer("hold-bytes", 0);
  const holdSeconds = args.integer("hold-seconds", 0);
  const holdMs = holdSeconds === undefined ? undefined : holdSeconds * 1000;
  const config = loadConfig();
  fallBackOnUnitDir(config);
  const { commands: files, errors: fileErrors } = parseFileCommands(config);
  const errors = [...config.errors, ...fileErrors];
  for (const warning of config.warnings) warn("dlog_logger", `warning: ${warning}`);
  if (args.has("check-config")) return checkConfig(config, [...errors, ...ringsWithoutRoom(config)]);
  if (await runDaemon(config, { files, holdBytes, holdMs }, errors)) return 0;
  // The unit starts the daemon again after any other exit, also one that a stray SIGTERM caused.
  return Number(environmentVariable("DLOG_IDLE_STATUS")) || 0;
}

export const dlogLogger: Tool<typeof OPTIONS> = {
  name: "dlog_logger",
  summary: "keep the system log in memory and in files",
  usage: ["[options]"],
  options: OPTIONS,
  notes: [
    "It runs in the foreground until SIGTERM, and SIGHUP makes it reopen its files. It reads /etc/dlog.conf and /etc/dlog.conf.d/*.conf, or DLOG_CONFIG_PATH and its drop-ins.",
  ],
  examples: [
    ["dlog_logger --check-config", "see what a restart would use"],
    ["DLOG_CONFIG_PATH=./dlog.conf dlog_logger", "run with a configuration of your own"],
  ],
  run,
};
