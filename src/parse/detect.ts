import { detectEncoding } from "../config/lines.ts";
import { byteText } from "../model/byte_text.ts";
import { viewOf } from "../model/bytes.ts";
import { Char } from "../model/char.ts";
import { RawEntry } from "../model/raw_entry.ts";
import { LoggerEntryDecoder } from "../protocol/android/logger_entry.ts";
import { TIZEN3_FILE_MAGIC } from "../protocol/tizen3/entry.ts";
import type { Compression } from "../sys/decompression.ts";
import { BadContent } from "./input.ts";
import { isZstd } from "./zstd_pieces.ts";

export type FileKind = Compression | "tizen3" | "logcat-binary" | ReturnType<typeof detectEncoding>;

/** Enough for any magic number, and for the longest header of `logcat -B`. */
const HEAD_BYTES = 28;
const TAR_MAGIC_AT = 257;

/** Files that hold a log and cannot be read as they are: the first bytes, and what to say. */
const REFUSED: readonly (readonly [magic: string, advice: string])[] = [
  ["\xfd7zXZ\0", "is compressed with xz; pipe it in through 'xz -dc'"],
  ["\x04\x22\x4d\x18", "is compressed with lz4; pipe it in through 'lz4 -dc'"],
  ["PK\x03\x04", "is a zip archive; pipe a log in it through 'unzip -p'"],
  ["7z\xbc\xaf\x27\x1c", "is a 7z archive; unpack it first"],
  ["DLBT\x01", "is a boot's file; dlogutil --dumpfile reads one by its path, unpacked"],
  ["LPKSHHRH", "is a systemd journal; read it with 'journalctl --file'"],
  ["\x7fELF", "is a program, not a log"],
  ["\xff\xfe\0\0", "is UTF-32 text; save it as UTF-8"],
  ["\0\0\xfe\xff", "is UTF-32 text; save it as UTF-8"],
];

function refuseKnownStrangers(start: string): void {
  if (/^BZh\d1AY&SY/.test(start)) {
    throw new BadContent("is compressed with bzip2; pipe it in through 'bzip2 -dc'");
  }
  for (const [magic, advice] of REFUSED) if (start.startsWith(magic)) throw new BadContent(advice);
}

/** `logcat -B` has no magic number. Its header's size is below 256, and that NUL tells it from all text but UTF-16. */
function isLogcatBinary(head: Uint8Array, start: string): boolean {
  const isWideText = /^(?:\xff\xfe|\xfe\xff|(?:[^\0]\0)+$)/.test(start);
  if (head[3] !== 0 || isWideText || start.startsWith("\0\0")) return false;
  return new LoggerEntryDecoder(new RawEntry()).decodeHeader(head, 0, head.length) >= 0;
}

/** What a file is, from its first bytes. Undefined if more of them are needed. */
export function detectKind(head: Uint8Array, isWholeFile: boolean): FileKind | undefined {
  const start = byteText(head.subarray(0, HEAD_BYTES));
  // A short first line on a pipe must not wait for the second.
  const isShortLine = head.length > 1 && head.at(-1) === Char.LF && !/[^\P{Cc}\t\r\n]/u.test(start);
  if (
    head.length < HEAD_BYTES && !isWholeFile &&
    (!isShortLine || /^(?:\xef\xbb\xbf)?\s*[[{][^}]*$/.test(start))
  ) {
    return undefined;
  }
  if (start.startsWith("\x1f\x8b")) return "gzip";
  if (isZstd(head)) return "zstd";
  if (head.length >= 4 && viewOf(head).getUint32(0, true) === TIZEN3_FILE_MAGIC) return "tizen3";
  refuseKnownStrangers(start);
  // deno-lint-ignore no-control-regex
  if (/^\0ustar(?:\x0000| {2}\0)/.test(byteText(head.subarray(TAR_MAGIC_AT - 1, TAR_MAGIC_AT + 8)))) {
    throw new BadContent("is a tar archive; unpack it, or pipe its logs in through 'tar -xOf'");
  }
  // One NUL before text is what is left of a run, and no sign of UTF-16.
  if (/^\0[ -~]{8}/.test(start)) return "utf-8";
  return isLogcatBinary(head, start) ? "logcat-binary" : detectEncoding(head);
}
