// Small texts that the daemon leaves in its runtime folder for the next one.
import { readSmallFile } from "../../sys/file_system.ts";
import { replaceFile } from "../../sys/replace_file.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { warn } from "./diagnostics.ts";

const MAX_STATE_BYTES = 16 * 1024;

/** The text, or nothing if the file is missing or cannot be read. */
export function readStateFile(path: string): string | undefined {
  const bytes = readSmallFile(path, MAX_STATE_BYTES);
  return typeof bytes === "number" ? undefined : new TextDecoder().decode(bytes);
}

/** A failure is only warned of, since the daemon can go on without the file. */
export function writeStateFile(path: string, text: string): void {
  const result = replaceFile(path, new TextEncoder().encode(text));
  if (result < 0) warn(`cannot save ${path}, so a restart may repeat entries: ${describeErrno(result)}`);
}
