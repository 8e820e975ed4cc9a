import { assert } from "./assert.ts";
import { exists } from "./paths.ts";
import { parseJsonLines, type TestLog } from "./test_log.ts";
import { until } from "./until.ts";

/** Gives a log a boot id of its own, and returns it. Programs that start later are in that boot. */
export function enterNewBoot(log: TestLog) {
  const id = crypto.randomUUID();
  Deno.writeTextFileSync(`${log.dir}/boot_id`, `${id}\n`);
  log.configure({ boot_id_path: `${log.dir}/boot_id` });
  return id.replaceAll("-", "");
}

/** Ends the daemon, by SIGKILL for a reset, and enters a new boot. `keepsMemory` spares the runtime folder. */
export async function reboot(log: TestLog, signal: Deno.Signal = "SIGTERM", { keepsMemory = false } = {}) {
  const { code, stderr } = await log.daemon.stop(signal);
  if (signal === "SIGTERM") assert.equal(code, 0, stderr);
  if (!keepsMemory) Deno.removeSync(log.runtimeDir, { recursive: true });
  return enterNewBoot(log);
}

/** The paths of the boots' files, oldest first. */
export function bootFiles(log: TestLog) {
  const folder = `${log.dir}/boots`;
  return (exists(folder) ? [...Deno.readDirSync(folder)] : []).filter(({ name }) => name.endsWith(".dlog"))
    .map(({ name }) => `${folder}/${name}`).sort();
}

export function untilOnDisk(log: TestLog, message: string, folder = `${log.dir}/boots`) {
  return until(() => `'${message}' on disk: ${log.daemon.stderr}`, async () => {
    const { lines } = await log.run("dlogutil", ["--dumpfile", folder, "-v", "json", "*:V"]);
    const entries = parseJsonLines(lines);
    return entries.some((entry) => entry.message === message) && entries;
  });
}
