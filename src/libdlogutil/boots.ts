import { type BootInfo, describeBoots } from "../backends/boots/list.ts";
import { loadConfig } from "../config/config.ts";

/**
 * The boots that are kept on disk, oldest first. Give `openLog` an `offset` or an `id` as `boot` to read one.
 * It reads their files, needs no daemon, and throws a `DlogError` if the caller may not read the log.
 */
export function listBoots(): BootInfo[] {
  return describeBoots(loadConfig()).map(({ ringIds: _, ...boot }) => boot);
}
