import { Buffer } from "node:buffer";
import { viewOf } from "../../src/model/bytes.ts";
import { Step } from "../../src/model/entry_source.ts";
import { DlogError } from "../../src/model/errors.ts";
import { RawEntry } from "../../src/model/raw_entry.ts";
import { NoBytes } from "../../src/parse/input.ts";
import { SavedLog } from "../../src/parse/saved_log.ts";
import { createFormatter, type FormatOptions } from "../../src/print/formatter.ts";
import { OutputBuffer } from "../../src/print/output_buffer.ts";
import { encodeLoggerHeader, type LoggerEntryVersion } from "../../src/protocol/android/logger_entry.ts";
import { encodeTizen3Entries, TIZEN3_MAX_ENCODED_BYTES } from "../../src/protocol/tizen3/entry.ts";
import { utf8 } from "./entries.ts";

/** When the files in the tests are read. */
export const NOW_SECONDS = Date.UTC(2027, 5, 15) / 1000;

/** Reads bytes as a saved log, in pieces of the given sizes with a wait after each. */
export function readSaved(content: string | Uint8Array, pieceSizes = [Infinity]) {
  let rest = utf8(content);
  let reads = 0;
  const read = (into: Uint8Array) => {
    if (reads++ % 2 === 1) return NoBytes.BUSY;
    const piece = rest.subarray(0, Math.min(into.length, pieceSizes[(reads >> 1) % pieceSizes.length]!));
    into.set(piece);
    rest = rest.subarray(piece.length);
    return piece.length;
  };
  const log = new SavedLog(
    { name: "FILE", fd: -1, read, readAgain: () => undefined, close() {} },
    NOW_SECONDS,
  );
  const entries: RawEntry[] = [];
  try {
    for (let step; (step = log.advance()) !== Step.END;) {
      if (step === Step.ENTRY) entries.push(copyOf(log.entry));
    }
    return { entries, error: undefined };
  } catch (error) {
    if (!(error instanceof DlogError)) throw error;
    return { entries, error: error.message };
  } finally {
    log.close();
  }
}

function copyOf(entry: RawEntry) {
  const copy = new RawEntry();
  copy.copyHeader(entry);
  copy.useBytes(new Uint8Array(Buffer.concat([entry.tagBytes(), entry.messageBytes()])));
  copy.tagLength = copy.messageStart = entry.tagLength;
  copy.messageLength = entry.messageLength;
  return copy;
}

const out = new OutputBuffer();

export function formatAll(entries: RawEntry[], options: FormatOptions) {
  const formatter = createFormatter(options);
  out.clear();
  for (const entry of entries) formatter.write(entry, out);
  return Buffer.from(out.content());
}

export function tizen3File(entries: RawEntry[]) {
  const scratch = new Uint8Array(TIZEN3_MAX_ENCODED_BYTES);
  const records = entries.map((entry) => scratch.slice(0, encodeTizen3Entries(entry, viewOf(scratch), 0)));
  return Buffer.concat([Buffer.from("7856341201000000", "hex"), ...records]);
}

/** One record of `logcat -B`. Its payload is the entry's text, unless another is given. */
export function logcatRecord(entry: RawEntry, version: LoggerEntryVersion, logId = 0, payload?: Uint8Array) {
  const nul = Buffer.of(0);
  payload ??= Buffer.concat([Buffer.of(entry.priority), entry.tagBytes(), nul, entry.messageBytes(), nul]);
  const header = new Uint8Array(28);
  const length = encodeLoggerHeader(entry, version, logId, payload.length, viewOf(header), 0);
  return Buffer.concat([header.subarray(0, length), payload]);
}
