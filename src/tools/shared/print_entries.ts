import { Step } from "../../model/entry_source.ts";
import type { Formatter } from "../../print/formatter.ts";
import { OutputBuffer } from "../../print/output_buffer.ts";
import type { RunningQuery } from "../../query/running_query.ts";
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

/** Writes a cursor's entries to a file or stdout until they end or stdout's reader leaves. Returns how many there were. */
export function printEntries(
  cursor: RunningQuery,
  formatter: Formatter,
  output: RotationOptions | undefined,
): number {
  const file = output && new RotatingFile(output);
  const out = new OutputBuffer();
  const flush = (): void => {
    if (out.length === 0) return;
    const text = out.content();
    out.clear();
    if (file) file.write(text);
    else print(text);
  };
  let count = 0;
  try {
    for (let step; (step = cursor.advance()) !== Step.END;) {
      if (step === Step.ENTRY) {
        formatter.write(cursor.entry, out);
        count++;
        if (out.length >= BATCH_BYTES || (file !== undefined && out.length >= file.roomBytes)) flush();
        continue;
      }
      flush();
      if (step === Step.BUSY) continue;
      // Watching stdout too ends `dlogutil | head` at once, even on an idle log.
      const { interests, timeoutMs } = cursor.nextWait();
      if (poll([[file ? -1 : STDOUT, Ready.NONE], ...interests], timeoutMs)[0] !== 0) break;
    }
  } finally {
    // What came before an error is still worth having.
    flush();
    file?.close();
  }
  return count;
}
