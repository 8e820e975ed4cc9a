import { NoBytes, type ReadBytes } from "./input.ts";
import { plainTextReader } from "./plain_text.ts";
import { Unpacker } from "./unpacker.ts";

/** The search holds up the first entry, so it gives up after this many reads: 64 MiB of text at most. */
const MAX_READS = 1024;
const READ_BYTES = 64 * 1024;
/** At the start of a line, perhaps after a colour and a bracket. */
const LEAP_DAY = /^(?:.\[[\d;]{1,12}m)?(?:\[ ?)?(?:02-29|Feb 29)\s\d/m;
/** More characters than a match of the pattern above can have. */
const OVERLAP_CHARACTERS = 32;

const decoder = new TextDecoder();

/** Whether a line of the text is dated 02-29, with no year. */
export function hasLeapDay(text: Uint8Array, before = ""): boolean {
  return LEAP_DAY.test(before + decoder.decode(text));
}

/** As {@link hasLeapDay}, for a file that may be compressed, and whose reads never wait. */
export function fileHasLeapDay(readFile: ReadBytes): boolean {
  const unpacker = new Unpacker(readFile);
  const bytes = new Uint8Array(READ_BYTES);
  let read: ReadBytes | undefined;
  let before = "";
  try {
    for (let reads = 0; reads < MAX_READS; reads++) {
      const kind = read === undefined ? unpacker.open() : undefined;
      if (typeof kind === "string") read = plainTextReader(unpacker.window, kind);
      const length = read?.(bytes) ?? NoBytes.BUSY;
      if (length === NoBytes.END) break;
      if (length < 0) continue;
      if (hasLeapDay(bytes.subarray(0, length), before)) return true;
      // The text carried over gets a dot in front, so that `^` cannot match in the middle of a line.
      before = `.${decoder.decode(bytes.subarray(Math.max(0, length - OVERLAP_CHARACTERS), length))}`;
    }
    return false;
  } finally {
    unpacker.close();
  }
}
