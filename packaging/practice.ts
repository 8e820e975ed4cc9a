// A shell whose tools use a private log, in which a made-up TV has crashed. The manual's examples run in it.
import { dirname, join } from "node:path";
import manifest from "../deno.json" with { type: "json" };
import { DlogError } from "../src/model/errors.ts";
import { onSignal } from "../src/sys/signals.ts";
import { isServed } from "../src/sys/socket.ts";
import { main, print } from "../src/tools/shared/tool.ts";
import { DIST, ROOT } from "./project.ts";

/** The program `player`, which fails when it is given no film. */
const PLAYER = `#!/usr/bin/env -S deno run --quiet --allow-ffi --ext=js
import { createLogger, routeConsole } from "@tizen/dlog/dlog";
routeConsole("player");
const [film] = Deno.args;
createLogger("net").info("link eth0 is up");
createLogger("audio").warn("buffer underrun after 212 ms");
if (film === undefined) {
  createLogger("decoder").error("cannot open intro.ogg");
  throw new Error("nothing to play");
}
console.log("playing", film);
`;
const LAST_BOOT = `
dlogsend -b system -p W -t thermal 94 degrees, and rising
dlogsend -b system -p F -t watchdog resetting the board
until dlogutil --dumpfile boots 2>/dev/null | grep -q resetting; do sleep 0.1; done`;
const THIS_BOOT = `
echo "6,0,1000,-;Booting Linux on a made-up TV" > kmsg
dlogsend -b system -t boot starting services
dlogsend -t sensor -p D -c 200 no change
./player 2>/dev/null || dlogsend -b system -t launcher restarting player
./player news.mp4
dlogsend -t net -p W timeout after 5 s`;

function furnish(dir: string): void {
  const paths = { runtime_dir: "run", boots_path: "boots", boot_id_path: "boot_id", pstore_paths: "pstore" };
  const more = { critical_path: "critical", logd_socket_dir: "socket", event_log_tags: "event-log-tags" };
  const settings = Object.entries({ ...paths, ...more, kmsg_device: "kmsg", upload_state_path: "upload" })
    .map(([key, name]) => `${key}=${join(dir, name)}`);
  settings.push("backend=pipe", "handle_logd=1", "keep_boots=3", "");
  Deno.writeTextFileSync(join(dir, "dlog.conf"), settings.join("\n"));
  const imports = Object.entries(manifest.exports)
    .map(([name, entry]) => [join(manifest.name, name), join(ROOT, entry)]);
  Deno.writeTextFileSync(join(dir, "deno.json"), JSON.stringify({ imports: Object.fromEntries(imports) }));
  Deno.writeTextFileSync(join(dir, "player"), PLAYER, { mode: 0o755 });
}

function environment(dir: string): Record<string, string> {
  const joined = (...folders: (string | undefined)[]): string => folders.filter(Boolean).join(":");
  return {
    DLOG_CONFIG_PATH: join(dir, "dlog.conf"),
    PATH: joined(join(DIST, "bin"), dirname(Deno.execPath()), Deno.env.get("PATH")),
    PKG_CONFIG_PATH: joined(Deno.env.get("PKG_CONFIG_PATH"), join(DIST, "lib/pkgconfig")),
    LD_LIBRARY_PATH: joined(Deno.env.get("LD_LIBRARY_PATH"), join(DIST, "lib")),
  };
}

/** Runs `work` in a new boot, which then ends as a reset would end it. */
async function inBoot<T>(dir: string, work: () => Promise<T>): Promise<T> {
  Deno.writeTextFileSync(join(dir, "boot_id"), crypto.randomUUID());
  const daemon = new Deno.Command("dlog_logger", { env: environment(dir), stdin: "null" }).spawn();
  let isRunning = true;
  const ended = daemon.status.then(() => isRunning = false);
  try {
    while (isRunning && !isServed(join(dir, "run/main.ctl"))) await new Promise((go) => setTimeout(go, 10));
    if (!isRunning) throw new DlogError("failed", "the daemon did not start");
    return await work();
  } finally {
    if (isRunning) daemon.kill("SIGKILL");
    await ended;
    Deno.removeSync(join(dir, "run"), { recursive: true });
  }
}

await main({
  name: "deno task practice",
  summary: "open a shell with a private log, to try the manual's commands in",
  usage: ["[SCRIPT]"],
  options: {},
  examples: [["deno task practice", "leave it with exit, which removes the log"]],
  async run({ operands }): Promise<number> {
    const dir = Deno.makeTempDirSync({ prefix: "dlog-practice-" });
    let shell: Deno.ChildProcess | undefined;
    const bash = async (...args: string[]): Promise<number> => {
      shell = new Deno.Command("bash", { args, env: environment(dir), cwd: dir }).spawn();
      return (await shell.status.finally(() => shell = undefined)).code;
    };
    // A closed terminal ends the shell, and this process goes on to clean up.
    for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"] as const) {
      onSignal(signal, () => shell?.kill("SIGHUP"));
    }
    const play = async (script: string): Promise<void> => {
      if (await bash("-ec", script) !== 0) throw new DlogError("failed", "the sample log could not be made");
    };
    try {
      furnish(dir);
      // A FIFO stands in for the kernel, and is held open so that the daemon sees no end of it.
      await play("mkfifo kmsg");
      using _kernel = Deno.openSync(join(dir, "kmsg"), { read: true, write: true });
      await inBoot(dir, () => play(LAST_BOOT));
      return await inBoot(dir, async () => {
        await play(THIS_BOOT);
        if (operands.length === 0) {
          print("This shell has a log of its own. Try dlogutil -d, and leave with exit.\n");
        }
        return await bash("--norc", ...operands);
      });
    } finally {
      Deno.removeSync(dir, { recursive: true });
    }
  },
});
