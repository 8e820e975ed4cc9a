import { viewOf } from "../../log/bytes.ts";
import { type EntrySource, Step } from "../../log/entry_stream.ts";
import { DlogError } from "../../log/errors.ts";
import { RawEntry } from "../../log/raw_entry.ts";
import { Stamp } from "../../log/timestamp.ts";
import { decodeTizen3Entry, TIZEN3_FILE_HEADER_BYTES, TIZEN3_FILE_MAGIC } from "../../log/tizen3_entry.ts";

/** Reads a saved log from start to end. */
export function openSavedLog(path: string): EntrySource {
  const entry = new RawEntry();
  const bytes = Deno.readFileSync(path);
  entry.useBytes(bytes);
  entry.stamps = Stamp.SENT_MONO;
  if (viewOf(bytes).getUint32(0, true) !== TIZEN3_FILE_MAGIC) {
    throw new DlogError("bad-data", `${path} is not a raw file`);
  }
  let at = TIZEN3_FILE_HEADER_BYTES;
  const advance = (): Step => {
    const length = decodeTizen3Entry(entry, at, bytes.length);
    at += length;
    return length > 0 ? Step.ENTRY : Step.END;
  };
  return { entry, advance, fd: -1, retryMs: Infinity, close: () => {} };
}
