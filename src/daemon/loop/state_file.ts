// Small texts that the daemon leaves in its runtime folder for the next one.
import { close, Open, open, write } from "../../sys/fd.ts";
import { readSmallFile, rename } from "../../sys/file_system.ts";
import { describeErrno } from "../../sys/system_error.ts";
import { warn } from "./diagnostics.ts";

const MAX_NOTE_BYTES = 16 * 1024;

export function readNote(path: string): string | undefined {
  const bytes = readSmallFile(path, MAX_NOTE_BYTES);
  return typeof bytes === "number" ? undefined : new TextDecoder().decode(bytes);
}

/** Replaces the note in one step, so that a kill leaves the old one or the new. */
export function writeNote(path: string, text: string): void {
  const draft = `${path}.new`;
  const fd = open(draft, Open.WRITE | Open.CREATE | Open.TRUNCATE | Open.NO_FOLLOW, 0o600);
  const written = fd < 0 ? fd : write(fd, new TextEncoder().encode(text));
  close(fd);
  const result = written < 0 ? written : rename(draft, path);
  if (result < 0) warn(`cannot save ${path}, so a restart may repeat entries: ${describeErrno(result)}`);
}
