import { type EntrySource, Step } from "../model/entry_source.ts";
import type { RawEntry } from "../model/raw_entry.ts";
import { readable } from "../print/events/readable.ts";
import { poll, Ready } from "../sys/poll.ts";
import { InputFile } from "./input.ts";
import { SavedLog } from "./saved_log.ts";

/** Reads a saved log from start to end. `-` is stdin. */
export function openSavedLog(path: string): EntrySource {
  return new SavedLog(new InputFile(path), Date.now() / 1000);
}

/** Calls `use` for each entry of a saved log, with binary events as text. It blocks while a pipe is empty. */
export function forEachSavedEntry(path: string, use: (entry: RawEntry) => void): void {
  const source = openSavedLog(path);
  try {
    for (let step = source.advance(); step !== Step.END; step = source.advance()) {
      if (step === Step.ENTRY) use(readable(source.entry));
      else if (step === Step.WAIT) poll([[source.fd, Ready.READ]], source.retryMs);
    }
  } finally {
    source.close();
  }
}
