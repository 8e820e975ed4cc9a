import { loadConfig } from "../../config/config.ts";
import { openInput } from "../../parse/input_file.ts";
import { MAX_ENTRIES, MAX_TEXT_BYTES } from "../../services/viewer/messages.ts";
import { loadPage } from "../../services/viewer/page_files.ts";
import { ViewerServer } from "../../services/viewer/server.ts";
import { Catalog } from "../../services/viewer/sources/catalog.ts";
import { onSignal } from "../../sys/signals.ts";
import type { Arguments } from "../shared/getopt.ts";
import { print, type Tool, warn } from "../shared/tool.ts";

/** A browser keeps saved queries by port, so the same one is tried each time. */
const USUAL_PORT = 7564;

const OPTIONS = {
  port: {
    value: "N",
    help: `listen on this port of 127.0.0.1, or any for 0 (default: ${USUAL_PORT} if it is free)`,
  },
  "no-open": { help: "only print the URL, and start no browser" },
} as const;

function openBrowser(url: string): void {
  const hasDesktop = Deno.env.get("DISPLAY") || Deno.env.get("WAYLAND_DISPLAY");
  const program = Deno.env.get("BROWSER")?.split(":")[0] || (hasDesktop ? "xdg-open" : undefined);
  if (program === undefined) return warn("dlogview", "there is no desktop here; open that URL in a browser");
  try {
    // Ctrl-C must not end a browser that was started from here.
    new Deno.Command(program, { args: [url], stdin: "null", stdout: "null", stderr: "null", detached: true })
      .spawn().unref();
  } catch {
    warn("dlogview", `cannot run ${program}; open that URL in a browser`);
  }
}

async function run(args: Arguments<keyof typeof OPTIONS>): Promise<void> {
  const port = args.integer("port", 0, 65535);
  const config = loadConfig();
  if (config.errors.length > 0) warn("dlogview", `${config.errors[0]} (going on without it)`);
  // A mistyped name is reported here, and not in a browser. They stay open, as closing a FIFO would end its writer.
  const files = args.operands.map((path) => ({ path, isPipe: openInput(path).readAgain() === undefined }));
  const page = await loadPage();
  const { promise: stopped, resolve: stop } = Promise.withResolvers<void>();
  for (const signal of ["SIGINT", "SIGTERM"] as const) onSignal(signal, stop);
  const catalog = new Catalog(config, files);
  const server = new ViewerServer(catalog, page, port === undefined ? [USUAL_PORT, 0] : [port]);
  print(`${server.url}\n`);
  if (!args.has("no-open")) openBrowser(server.ticketUrl);
  await stopped;
  catalog.close();
}

export const dlogview: Tool<typeof OPTIONS> = {
  name: "dlogview",
  summary: "show the log in a browser",
  usage: ["[options] [FILE ...]"],
  options: OPTIONS,
  notes: [
    "With no FILE, it shows the live log, earlier boots, and the devices that adb and sdb list. A FILE of - is stdin. " +
    "More files can be dropped on the page, and ? there lists its keys.",
    "The first line of output is the URL to open. Whoever has it can read the log, until dlogview is ended.",
    `For each source it holds the newest ${MAX_ENTRIES.toLocaleString("en-US")} entries or ` +
    `${MAX_TEXT_BYTES / 2 ** 20} MiB of text, and says so when it drops older ones.`,
  ],
  examples: [
    ["dlogview", "this machine's log, and any phone or TV that is attached"],
    ["dlogview /var/log/dlog/main*", "saved files, merged by time"],
    ["ssh tv dlogutil -v json | dlogview -", "follow another machine"],
  ],
  run,
};
