// Deno ignores SIGPIPE, raises the limit on open files, adds to the environment and mends arguments that are
// not UTF-8. A program that takes over this process should get what the caller gave, so all that is undone.
import { hasBytesAt } from "../../model/bytes.ts";
import { execute, setEnvironment, setFileLimit, setSignals } from "../../sys/exec.ts";
import { readSmallFile } from "../../sys/file_system.ts";
import { environmentVariable } from "../../sys/process.ts";

/**
 * The variable in which the launcher script saves the caller's state: the blocked and the ignored signals, the limit
 * on open files, and `=VALUE` if the caller set `OVERRIDDEN`.
 */
const CALLER_STATE = "DLOG_CALLER";
const CALLER_STATE_PATTERN = /^(?:(\p{AHex}+) (\p{AHex}+) )?(\S+) (=.*)?$/su;
const OVERRIDDEN = "DENO_NO_UPDATE_CHECK";
/** What the launcher adds for a caller with no home, and for one with a terminal. */
const ADDED = ["DENO_DIR=/dev/null/dlog", "DENO_LOG=error,deno::cache=off"];
/** The kernel's limit on arguments and environment together. */
const MAX_LIST_BYTES = 6 * 1024 * 1024;

const encoder = new TextEncoder();

/** A list as the kernel got it, before the runtime changed anything. Nothing without /proc. */
function original(name: "cmdline" | "environ"): Uint8Array[] | undefined {
  const bytes = readSmallFile(`/proc/self/${name}`, MAX_LIST_BYTES);
  if (typeof bytes === "number") return undefined;
  const items: Uint8Array[] = [];
  for (let at = 0;;) {
    const end = bytes.indexOf(0, at);
    if (end < 0) return items;
    items.push(bytes.subarray(at, end));
    at = end + 1;
  }
}

function restoreEnvironment(isLaunched: boolean, overridden: string | undefined): void {
  const dropped = (isLaunched ? [`${CALLER_STATE}=`, `${OVERRIDDEN}=`, ...ADDED] : []).map((text) =>
    encoder.encode(text)
  );
  const items = original("environ")?.filter((item) => !dropped.some((name) => hasBytesAt(item, 0, name)));
  if (items === undefined) return;
  setEnvironment(overridden === undefined ? items : [...items, encoder.encode(OVERRIDDEN + overridden)]);
}

/** Becomes the program in `words`, which end this process's command line. On failure, returns a negative errno. */
export function handOver(words: readonly string[]): number {
  const [state, blocked = "0", ignored = "0", fileLimit = "", overridden] =
    CALLER_STATE_PATTERN.exec(environmentVariable(CALLER_STATE) ?? "") ?? [];
  const rawWords = original("cmdline")?.slice(-words.length) ?? words.map((word) => encoder.encode(word));
  restoreEnvironment(state !== undefined, overridden);
  if (/^\d+$/.test(fileLimit)) setFileLimit(BigInt(fileLimit));
  setSignals(BigInt(`0x${ignored}`), BigInt(`0x${blocked}`));
  return execute(rawWords);
}
