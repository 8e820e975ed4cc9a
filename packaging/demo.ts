// Starts a private daemon, sends it a saved log or a few entries, shows them, and cleans up.
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { DlogError, usageError } from "../src/model/errors.ts";
import { isServed } from "../src/sys/socket.ts";
import { main, print } from "../src/tools/shared/tool.ts";
import { keepLogging } from "./demo_traffic.ts";

const BIN = fileURLToPath(new URL("../dist/bin", import.meta.url));
const SHOW = ["dlogutil", "-d", "-v", "pretty", "*:V"];
const SAMPLES = [
  ["dlogsend", "-t", "boot", "starting services"],
  ["dlogsend", "-t", "net", "-p", "D", "eth0: asking for an address"],
  ["dlogsend", "-t", "battery", "-p", "W", "-b", "system", "9% left"],
  ["dlogsend", "-t", "player", "-p", "E", "-b", "apps", "cannot open intro.ogg"],
];
/** Large enough for a long recording. Kernel messages and the critical files belong to the system's daemon. */
const SETTINGS = ["backend=pipe", "main_size=16M", "handle_kmsg=0", "enable_critical=0"];

function quoted(words: string[]): string {
  return words.map((word) => /^[\w./=-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`).join(
    " ",
  );
}

function byHand(commands: string[][]): string {
  const lines = [
    `export PATH=${quoted([BIN])}:$PATH DLOG_CONFIG_PATH=$(mktemp -d)/dlog.conf`,
    `printf '%s\\n' "runtime_dir=\${DLOG_CONFIG_PATH%/*}" ${SETTINGS.join(" ")} > "$DLOG_CONFIG_PATH"`,
    "dlog_logger & until dlogutil -g; do sleep 0.1; done > /dev/null 2>&1",
    ...commands.map(quoted),
    'kill $!; wait; rm -r "${DLOG_CONFIG_PATH%/*}"',
  ];
  return `\nTo do the same by hand:\n\n${lines.map((line) => `  ${line}\n`).join("")}`;
}

async function demonstrate(commands: string[][], dir: string): Promise<number> {
  const env = { DLOG_CONFIG_PATH: `${dir}/dlog.conf` };
  const start = ([tool, ...args]: string[]): Deno.ChildProcess =>
    new Deno.Command(`${BIN}/${tool}`, { args, env }).spawn();
  Deno.writeTextFileSync(env.DLOG_CONFIG_PATH, [`runtime_dir=${dir}`, ...SETTINGS].join("\n"));
  const daemon = start(["dlog_logger"]);
  let isRunning = true;
  const ended = daemon.status.then(() => isRunning = false);
  try {
    while (isRunning && !isServed(`${dir}/main.ctl`)) await new Promise((resolve) => setTimeout(resolve, 10));
    if (!isRunning) throw new DlogError("failed", "the daemon did not start");
    for (const command of commands) {
      const { status } = start(command);
      if (command.join() === "dlogview") await keepLogging(start, status);
      if (!(await status).success) return 1;
    }
    print(byHand(commands));
    return 0;
  } finally {
    if (isRunning) daemon.kill();
    await ended;
  }
}

await main({
  name: "demo",
  summary: "show DLog at work, with a private daemon",
  usage: ["[--view] [FILE]"],
  options: { view: { help: "show the log in a browser, until Ctrl-C" } },
  examples: [["deno task demo saved.log", "send a saved log and read it back"], [
    "deno task demo --view",
    "watch a made-up TV's log in dlogview",
  ]],
  async run(args): Promise<number> {
    const { operands } = args;
    if (operands.length > 1) throw usageError("give at most one file");
    // A task runs in the project's root, but the file is named from where it was typed.
    const files = operands.map((file) => resolve(Deno.env.get("INIT_CWD") ?? ".", file));
    const sends = files.length > 0 ? [["dlogsend", "--replay", ...files]] : SAMPLES;
    // A replay would give every entry the present time, so dlogview is given the file itself.
    const view = files.length > 0 ? [["dlogview", ...files]] : [...SAMPLES, ["dlogview"]];
    // Ctrl-C ends the tools, and this process goes on to clean up.
    Deno.addSignalListener("SIGINT", () => {});
    const dir = Deno.makeTempDirSync({ prefix: "dlog-demo-" });
    try {
      return await demonstrate(args.has("view") ? view : [...sends, SHOW], dir);
    } finally {
      Deno.removeSync(dir, { recursive: true });
    }
  },
});
