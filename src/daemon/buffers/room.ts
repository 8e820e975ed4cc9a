import type { Config } from "../../config/config.ts";
import { findRuntimeDir } from "../../config/runtime_dir.ts";
import { BUFFERS } from "../../model/buffer.ts";
import { fileStatus } from "../../sys/file_system.ts";
import { freeBytes } from "../../sys/free_space.ts";

/** What is wrong with each configured size for which the runtime folder has no room now. */
export function ringsWithoutRoom(config: Config): string[] {
  const runtimeDir = findRuntimeDir(config);
  const errors: string[] = [];
  let leftBytes = freeBytes(runtimeDir);
  for (const name of BUFFERS) {
    const line = config.assigned.get(`${name}_size`);
    const sizeBytes = config.get(`${name}_size`);
    const present = fileStatus(`${runtimeDir}/${name}.ring`);
    if (line === undefined || (typeof present !== "number" && present.sizeBytes === sizeBytes)) continue;
    if (sizeBytes <= leftBytes) leftBytes -= sizeBytes;
    else {errors.push(
        `${line.source}: ${line.key}=${line.text}, but ${runtimeDir} has room for ${leftBytes} bytes`,
      );}
  }
  return errors;
}
