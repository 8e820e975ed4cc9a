// Once its runtime folder or a file in it is gone, the daemon puts back what it can and starts again.
import type { Config } from "../config/config.ts";
import { prepareRuntimeDir } from "../config/runtime_dir.ts";
import { DlogError } from "../model/errors.ts";
import { execute } from "../sys/exec.ts";
import { ignoreSignal } from "../sys/signals.ts";
import { check } from "../sys/system_error.ts";
import type { Buffers } from "./buffers/buffers.ts";
import { warn } from "./loop/diagnostics.ts";
import { RuntimeLock } from "./loop/runtime_lock.ts";
import { restoreStateFiles } from "./loop/state_file.ts";

/** Makes the folder again and locks it. Nothing if that is not allowed, or if another daemon has come meanwhile. */
export function reclaim(config: Config, runtimeDir: string, lock: RuntimeLock): RuntimeLock | undefined {
  if (lock.isInPlace) return lock;
  try {
    return prepareRuntimeDir(config) === runtimeDir ? new RuntimeLock(runtimeDir) : undefined;
  } catch {
    return undefined;
  }
}

/** Call it when nothing changes the rings any more. */
export function restoreHistory(buffers: Buffers): void {
  for (const buffer of buffers.all) buffer.restoreFile();
  restoreStateFiles();
}

/** Becomes a new daemon with the same pid and arguments. A service manager does better, so it is left to one. */
export function startAgain(runtimeDir: string, isAllowed: boolean): never {
  if (isAllowed) {
    warn(`files of ${runtimeDir} were removed; starting again`);
    const words = Deno.readTextFileSync("/proc/self/cmdline").split("\0").slice(1, -1);
    ignoreSignal("SIGHUP");
    check(execute([Deno.execPath(), ...words].map((word) => new TextEncoder().encode(word))), "start again");
  }
  throw new DlogError(
    "failed",
    `files of ${runtimeDir} were removed; exiting, for a new daemon to make them`,
  );
}
