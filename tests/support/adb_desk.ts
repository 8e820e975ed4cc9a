import { assert } from "./assert.ts";
import { needsProgram, needsRoot } from "./needs.ts";
import { BIN, which } from "./paths.ts";
import type { SpawnOptions } from "./process.ts";
import type { TestLog } from "./test_log.ts";
import { until } from "./until.ts";

export const NEEDS_DESK = [needsRoot, ...["adb", "ip", "unshare", "nsenter"].map(needsProgram)];
export const SERIAL = "127.0.0.1:5555";

/** A gateway and Debian's adb server, on their usual ports in a network namespace of their own. */
export async function startDesk(log: TestLog, args: string[] = []) {
  const keysPath = `${log.dir}/keys`;
  const script = `${which("ip")} link set lo up && exec "$@"`;
  const gateway = log.spawn(which("unshare")!, [
    "-n",
    "sh",
    "-c",
    script,
    "sh",
    `${BIN}/dlog_adbd`,
    "--keys",
    keysPath,
    ...args,
  ]);
  await gateway.untilOutput("listening on", "stderr");
  const env = { HOME: log.dir, ADB_MDNS: "0", ADB_EMU: "0", ADB_USB: "0", ANDROID_SERIAL: SERIAL };
  const spawn = (command: string[], options: SpawnOptions = {}) =>
    log.spawn(which("nsenter")!, ["-n", "-t", String(gateway.pid), ...command], {
      ...options,
      env: { ...env, ...options.env },
    });
  const adb = (...words: string[]) => spawn(["adb", ...words], { input: "" }).finished();
  const server = spawn(["adb", "server", "nodaemon"]);
  await until(
    "adb's server",
    () => / 0100007F:13AD 0+:0000 0A /.test(Deno.readTextFileSync(`/proc/${gateway.pid}/net/tcp`)),
  );
  return {
    gateway,
    server,
    spawn,
    adb,
    /** Lets the desk in as its user would: by the line that the gateway logs. */
    async authorize() {
      await adb("connect", SERIAL);
      await until("the line to add", () => /add this line.*\n/.test(gateway.stderr));
      assert.doesNotMatch((await adb("devices")).stdout, /\tdevice/);
      Deno.writeTextFileSync(keysPath, /add this line to \S+ (.*)/.exec(gateway.stderr)![1]);
      await adb("disconnect", SERIAL);
      await adb("connect", SERIAL);
      await until("the device", async () => (await adb("devices")).stdout.includes(`${SERIAL}\tdevice`));
    },
  };
}
