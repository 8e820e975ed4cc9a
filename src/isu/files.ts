import { detectEncoding } from "../config/lines.ts";
import { DlogError } from "../model/errors.ts";
import { Errno } from "../sys/errno.ts";
import { fileStatus, FileType, listDirectory, readSmallFile } from "../sys/file_system.ts";
import { SystemError } from "../sys/system_error.ts";
import { refusal, tooLarge } from "./layout.ts";

/** A regular file's bytes. A larger one than `maxBytes` is refused unread. */
export function readBounded(path: string, maxBytes: number): Uint8Array {
  const status = fileStatus(path);
  if (typeof status === "number") throw new SystemError(`read ${path}`, status);
  if (status.type !== FileType.REGULAR) throw new DlogError("failed", `${path} is not a regular file`);
  if (status.sizeBytes > maxBytes) throw tooLarge(path, maxBytes);
  const bytes = readSmallFile(path, status.sizeBytes);
  if (typeof bytes === "number") throw new SystemError(`read ${path}`, bytes);
  return bytes;
}

/** The names in a folder, sorted and without hidden ones. A missing folder has none. */
export function visibleNames(folder: string): string[] {
  const names = listDirectory(folder);
  if (names === -Errno.ENOENT || names === -Errno.ENOTDIR) return [];
  if (typeof names === "number") throw new SystemError(`list ${folder}`, names);
  return names.filter((name) => !name.startsWith("."));
}

export function exists(path: string): boolean {
  return typeof fileStatus(path) !== "number";
}

export function isFolder(path: string): boolean {
  const status = fileStatus(path);
  return typeof status !== "number" && status.type === FileType.DIRECTORY;
}

export function removeTree(path: string): void {
  try {
    Deno.removeSync(path, { recursive: true });
  } catch (error) {
    if (!(error instanceof Deno.errors.NotFound)) throw error;
  }
}

/** Writes a file that everyone can read, and waits until it is on the disk. */
export function writeDurably(path: string, bytes: Uint8Array): void {
  Deno.writeFileSync(path, bytes);
  Deno.chmodSync(path, 0o644);
  syncToDisk(path);
}

export function syncToDisk(path: string): void {
  using file = Deno.openSync(path);
  file.syncSync();
}

/** A file's text with LF line ends, however it was saved. */
export function decodeText(bytes: Uint8Array, source: string): string {
  const text = new TextDecoder(detectEncoding(bytes)).decode(bytes);
  if (text.includes("\ufffd") || text.includes("\0")) {
    throw refusal(`${source} is not UTF-8 or UTF-16 text; save it as UTF-8`);
  }
  return text.replace(/\r\n?/g, "\n").replaceAll("\x1a", "");
}

export function encodeText(text: string): Uint8Array {
  return new TextEncoder().encode(text);
}
