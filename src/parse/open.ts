import { type EntrySource, Step } from "../model/entry_source.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { readable } from "../print/events/readable.ts";
import { poll, Ready } from "../sys/poll.ts";
import { FileSet, rotatedSets, type UnparsedListener } from "./file_set.ts";
import type { Input } from "./input.ts";
import { openInput } from "./input_file.ts";

/** Reads a saved log from start to end. `-` is stdin. */
export function openSavedLog(path: string, onUnparsed?: UnparsedListener): EntrySource {
  return new FileSet([openInput(path)], onUnparsed);
}

/** One source for each rotated set or lone file among the paths. */
export function openSavedLogs(paths: readonly string[], onUnparsed?: UnparsedListener): EntrySource[] {
  const opened: Input[] = [];
  const open = (path: string): Input => {
    const input = openInput(path);
    opened.push(input);
    return input;
  };
  try {
    return rotatedSets(paths).map((set) => new FileSet(set.map(open), onUnparsed));
  } catch (error) {
    for (const input of opened) input.close();
    throw error;
  }
}

/** Calls `use` for each entry, with binary events as text, and closes the source. It blocks while a pipe is empty. */
export function forEachEntry(source: EntrySource, use: (entry: RawEntry) => void): void {
  try {
    for (let step = source.advance(); step !== Step.END; step = source.advance()) {
      if (step === Step.ENTRY) use(readable(source.entry));
      else if (step === Step.WAIT) poll([[source.fd, Ready.READ]], source.retryMs);
    }
  } finally {
    source.close();
  }
}

export function forEachSavedEntry(
  path: string,
  use: (entry: RawEntry) => void,
  onUnparsed?: UnparsedListener,
): void {
  forEachEntry(openSavedLog(path, onUnparsed), use);
}
