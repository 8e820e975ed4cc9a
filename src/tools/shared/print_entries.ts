import { Step } from "../../model/entry_source.ts";
import type { Formatter } from "../../print/formatter.ts";
import { OutputBuffer } from "../../print/output_buffer.ts";
import type { RunningQuery } from "../../query/running_query.ts";
import { BlockingDisk } from "../../rotate/blocking_disk.ts";
import { RotatingFile, type RotationOptions } from "../../rotate/rotating_file.ts";
import { STDOUT } from "../../sys/fd.ts";
import { poll, Ready } from "../../sys/poll.ts";
import { environmentVariable } from "../../sys/process.ts";
import { print } from "./tool.ts";

const BATCH_BYTES = 64 * 1024;

export function wantsColor(mode: "auto" | "always" | "never", isTerminal: boolean): boolean {
  if (mode !== "auto") return mode === "always";
  return isTerminal && environmentVariable("NO_COLOR") === undefined &&
    environmentVariable("TERM") !== "dumb";
}

/** Writes a query's entries to a file or stdout until they end or stdout's reader leaves. Returns how many there were. */
export async function printEntries(
  query: RunningQuery,
  formatter: Formatter,
  output: RotationOptions | undefined,
): Promise<number> {
  const disk = new BlockingDisk();
  const file = output && new RotatingFile(output, disk);
  const out = new OutputBuffer();
  let count = 0;

  /** Formats entries until there is enough to write or the query has none. Returns the last step. */
  const fill = (): Step => {
    const fullBytes = Math.min(BATCH_BYTES, file?.roomBytes ?? Infinity);
    for (;;) {
      const step = query.advance();
      if (step !== Step.ENTRY) return step;
      formatter.write(query.entry, out);
      count++;
      if (out.length >= fullBytes) return step;
    }
  };
  const flush = async (): Promise<void> => {
    if (out.length === 0) return;
    const text = out.content();
    out.clear();
    if (file === undefined) return print(text);
    await file.append(text);
    await file.rotateIfFull();
  };

  try {
    await file?.open();
    for (let step = fill(); step !== Step.END; step = fill()) {
      await flush();
      if (step === Step.ENTRY || step === Step.BUSY) continue;
      // Watching stdout too ends `dlogutil | head` at once, even on an idle log.
      const { interests, timeoutMs } = query.nextWait();
      const [stdoutEvents] = poll([[file ? -1 : STDOUT, Ready.NONE], ...interests], timeoutMs);
      if (stdoutEvents !== 0) break;
    }
  } finally {
    // What came before an error is still worth having.
    await flush();
    disk.close();
    query.close();
  }
  return count;
}
