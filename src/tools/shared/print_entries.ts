import { Mark, Step } from "../../model/entry_source.ts";
import type { Formatter } from "../../print/formatter.ts";
import { OutputBuffer } from "../../print/output_buffer.ts";
import type { RunningQuery } from "../../query/running_query.ts";
import { BlockingDisk } from "../../rotate/blocking_disk.ts";
import { RotatingFile, type RotationOptions } from "../../rotate/rotating_file.ts";
import { STDERR } from "../../sys/fd.ts";
import { poll } from "../../sys/poll.ts";
import { environmentVariable } from "../../sys/process.ts";
import { stdio } from "./stdio.ts";
import { print, warn } from "./tool.ts";

const BATCH_BYTES = 64 * 1024;
const MAX_BATCH_BYTES = 1024 * 1024;

export function wantsColor(mode: "auto" | "always" | "never", isTerminal: boolean): boolean {
  if (mode !== "auto") return mode === "always";
  return isTerminal && environmentVariable("NO_COLOR") === undefined &&
    environmentVariable("TERM") !== "dumb";
}

export interface PrintOptions {
  /** Who says on stderr what the reader should know. */
  toolName?: string;
  /** The most output that is held back. */
  batchBytes?: number | undefined;
  /** Called whenever all the entries so far have been written, with how many they are. */
  onWritten?: ((step: Step, count: number) => void) | undefined;
}

/** Says once what a query has found wrong, and at a terminal, when the daemon goes and comes back. */
function reporter(query: RunningQuery, toolName: string | undefined): () => void {
  const hasTerminal = stdio().isTerminal(STDERR);
  let hasWarned = false;
  let wasCutOff = false;
  return () => {
    if (toolName === undefined) return;
    if (!hasWarned && query.warning !== undefined) warn(toolName, query.warning);
    hasWarned ||= query.warning !== undefined;
    if (!hasTerminal || query.isCutOff === wasCutOff) return;
    wasCutOff = !wasCutOff;
    warn(toolName, wasCutOff ? "the daemon has gone; waiting for it to come back" : "the daemon is back");
  };
}

/** Writes a query's entries to a file or stdout until they end or stdout's reader leaves. Returns how many there were. */
export async function printEntries(
  query: RunningQuery,
  formatter: Formatter,
  output: RotationOptions | undefined,
  { toolName, batchBytes = BATCH_BYTES, onWritten }: PrintOptions = {},
): Promise<number> {
  const disk = new BlockingDisk();
  const file = output && new RotatingFile(output, disk);
  const out = new OutputBuffer();
  const report = reporter(query, toolName);
  let count = 0;

  /** Formats entries until there is enough to write or the query has none. Returns the last step. */
  const fill = (): Step => {
    const fullBytes = Math.min(batchBytes, MAX_BATCH_BYTES, file?.roomBytes ?? Infinity);
    for (;;) {
      const step = query.advance();
      if (step !== Step.ENTRY) return step;
      formatter.write(query.entry, out, count === 0 ? query.marks & ~Mark.AFTER_GAP : query.marks);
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
    for (;;) {
      const step = fill();
      const isPause = step === Step.WAIT || step === Step.END;
      const isDry = step === Step.END || (isPause && query.isCaughtUp);
      const againMs = (isDry ? formatter.pause?.(step, out) : undefined) ?? Infinity;
      await flush();
      onWritten?.(step, count);
      if (!await stdio().drain()) break;
      if (!isPause) continue;
      report();
      if (step === Step.END) break;
      const { interests, timeoutMs } = query.nextWait();
      const waitMs = Math.min(timeoutMs, againMs);
      if (file !== undefined) poll(interests, waitMs);
      else if (!await stdio().wait(interests, waitMs)) break;
    }
  } finally {
    // What came before an error is still worth having.
    await flush();
    disk.close();
    query.close();
  }
  return count;
}
