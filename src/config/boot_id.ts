import { readSmallFile } from "../sys/file_system.ts";
import type { Config } from "./config.ts";

const MAX_ID_BYTES = 64;

/** The 32 hex digits of a boot id, which may be written as a UUID. */
export function parseBootId(text: string): string | undefined {
  return /^[\da-f]{32}$/.exec(text.trim().toLowerCase().replaceAll("-", ""))?.[0];
}

/** The boot id in a file, or nothing if there is none to be read. */
export function readBootId(path: string): string | undefined {
  const bytes = readSmallFile(path, MAX_ID_BYTES);
  return typeof bytes === "number" ? undefined : parseBootId(new TextDecoder().decode(bytes));
}

export function currentBootId(config: Config): string | undefined {
  return readBootId(config.get("boot_id_path"));
}
