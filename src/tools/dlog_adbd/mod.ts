import { DlogError, messageOf, usageError } from "../../model/errors.ts";
import { limitSortBytes } from "../../query/sort.ts";
import { loadKeys } from "../../services/adb/keys.ts";
import { serveHosts } from "../../services/adb/server.ts";
import { setProcessName } from "../../sys/process_name.ts";
import { ignoreSignal } from "../../sys/signals.ts";
import { readAppsUnasked } from "../logcat/selection.ts";
import { type Arguments, parseInteger } from "../shared/getopt.ts";
import { reportOnce } from "../shared/report_once.ts";
import { type Tool, warn } from "../shared/tool.ts";
import { runIfChild } from "./child.ts";
import { programsOfHost, SERVED_TOOLS } from "./programs.ts";

const NAME = "dlog_adbd";
const DEFAULT_ADDRESS = "127.0.0.1:5555";
const DEFAULT_KEYS = "/etc/dlog/adb_keys";
/** Otherwise each reader would hold a copy of the whole log, for as long as its host stalls. */
const SORT_BYTES = 1024 * 1024;

const OPTIONS = {
  listen: { value: "HOST:PORT", help: `the address to listen on (default: ${DEFAULT_ADDRESS})` },
  keys: {
    value: "FILE",
    help: `the hosts to let in, as lines of their adbkey.pub (default: ${DEFAULT_KEYS})`,
  },
  "no-auth": { help: "let in any host, and so any user of this device; only on loopback" },
  "allow-clear": { help: "let hosts clear and resize the buffers" },
} as const;

/** A name would have to be looked up, and could then be anywhere. */
function parseAddress(text: string): { hostname: string; port: number; isLoopback: boolean } {
  const [, ipv6, ipv4, port] = /^(?:\[([\da-f:.]+)\]|(localhost|\d+\.\d+\.\d+\.\d+)):(.*)$/i.exec(text) ?? [];
  const hostname = ipv6 ?? ipv4?.replace(/localhost/i, "127.0.0.1");
  if (hostname === undefined || port === undefined) {
    throw usageError(
      `--listen takes an address and a port, such as 0.0.0.0:5555 or [::1]:5555, not '${text}'`,
    );
  }
  const isLoopback = /^(127\.|::1$)/.test(hostname);
  return { hostname, port: parseInteger("--listen's port", port, 0, 65535), isLoopback };
}

function listen(hostname: string, port: number): Deno.TcpListener {
  try {
    return Deno.listen({ hostname, port });
  } catch (error) {
    throw new DlogError("failed", `cannot listen on ${hostname}:${port}: ${messageOf(error)}`);
  }
}

async function run(args: Arguments<keyof typeof OPTIONS>): Promise<number> {
  setProcessName(NAME);
  readAppsUnasked();
  const childStatus = runIfChild(SERVED_TOOLS);
  if (childStatus !== undefined) return await childStatus;
  if (args.operands.length > 0) {
    throw usageError(`unexpected '${args.operands[0]}': an address goes after --listen`);
  }
  const { hostname, port, isLoopback } = parseAddress(args.text("listen") ?? DEFAULT_ADDRESS);
  if (args.has("no-auth") && args.has("keys")) {
    throw usageError("--no-auth and --keys cannot be used together");
  }
  if (args.has("no-auth") && !isLoopback) {
    throw usageError(`--no-auth is only for loopback, not for ${hostname}`);
  }
  const report = reportOnce(NAME);
  const keysPath = args.has("no-auth") ? undefined : args.text("keys") ?? DEFAULT_KEYS;
  if (keysPath !== undefined) {
    const { keys, problems } = loadKeys(keysPath);
    problems.forEach((problem) => report(problem));
    const remedy = `add each host's ~/.android/adbkey.pub to ${keysPath}`;
    if (keys.length === 0 && !isLoopback) {
      throw new DlogError("failed", `listening on ${hostname} needs keys: ${remedy}`);
    }
    if (keys.length === 0) report(`no host can get in yet: ${remedy}`);
  }
  const listener = listen(hostname, port);
  ignoreSignal("SIGHUP");
  limitSortBytes(SORT_BYTES);
  warn(NAME, `listening on ${hostname.includes(":") ? `[${hostname}]` : hostname}:${listener.addr.port}`);
  return await serveHosts(listener, {
    keysPath,
    report,
    programsOfHost: () => programsOfHost(args.has("allow-clear")),
  });
}

export const dlogAdbd: Tool<typeof OPTIONS> = {
  name: NAME,
  summary: "serve the log, and nothing else, to adb and sdb",
  usage: ["[options]"],
  options: OPTIONS,
  notes: [
    "Hosts can run logcat and dlogutil, with every option but those that name a file. There is no shell. A host " +
    "whose key is unknown is refused, and the line to add for it is written to stderr.",
    "adb's protocol is not encrypted. Beyond a network that you trust, keep to loopback and use an ssh tunnel.",
  ],
  examples: [
    ["dlog_adbd --keys ~/.android/adbkey.pub", "then: adb connect 127.0.0.1:5555 && adb logcat"],
    ["dlog_adbd --listen 0.0.0.0:5555", `serve the hosts in ${DEFAULT_KEYS} on every network`],
  ],
  run,
};
