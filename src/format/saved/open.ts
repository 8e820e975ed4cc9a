import { detectEncoding } from "../../config/lines.ts";
import { viewOf } from "../../log/bytes.ts";
import { type EntrySource, Step } from "../../log/entry_stream.ts";
import { DlogError } from "../../log/errors.ts";
import { RawEntry } from "../../log/raw_entry.ts";
import { TIZEN3_FILE_HEADER_BYTES, TIZEN3_FILE_MAGIC } from "../../log/tizen3_entry.ts";
import { poll, Ready } from "../../sys/poll.ts";
import { BadContent, type Decoder, InputFile, stepAfterRead, Window } from "./input.ts";
import { tizen3Decoder } from "./records.ts";
import { TextLogDecoder } from "./text.ts";
import { utf16Reader } from "./utf16.ts";

/** Reads a saved log from start to end. `-` is stdin. */
export function openSavedLog(path: string): EntrySource {
  const file = new InputFile(path);
  const entry = new RawEntry();
  const window = new Window(file.read);
  let decoder: Decoder | undefined;
  const step = (): Step => {
    if (decoder !== undefined) return decoder.advance();
    const result = window.fill();
    const head = window.unused();
    if (head.length < TIZEN3_FILE_HEADER_BYTES && !window.ended) return stepAfterRead(result);
    const encoding = detectEncoding(head);
    decoder = head.length >= 4 && viewOf(head).getUint32(0, true) === TIZEN3_FILE_MAGIC
      ? tizen3Decoder(window, entry)
      : new TextLogDecoder(
        encoding === "utf-8" ? window.read : utf16Reader(window, encoding),
        entry,
        Date.now() / 1000,
      );
    return decoder.advance();
  };
  const advance = (): Step => {
    try {
      return step();
    } catch (error) {
      throw error instanceof BadContent ? new DlogError("bad-data", `${file.name} ${error.message}`) : error;
    }
  };
  return {
    entry,
    advance,
    fd: file.fd,
    get retryMs() {
      return decoder?.retryMs ?? Infinity;
    },
    close: () => file.close(),
  };
}

/** Calls `use` for each entry of a saved log, blocking the thread while a pipe is empty. */
export function forEachSavedEntry(path: string, use: (entry: RawEntry) => void): void {
  const source = openSavedLog(path);
  try {
    for (let step; (step = source.advance()) !== Step.END;) {
      if (step === Step.ENTRY) use(source.entry);
      else if (step === Step.WAIT) poll([[source.fd, Ready.READ]], source.retryMs);
    }
  } finally {
    source.close();
  }
}
