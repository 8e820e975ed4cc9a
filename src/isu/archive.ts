// The zip around a package. This is the one import of the zip library.
import { Unzip, UnzipInflate, unzipSync, type Zippable, zipSync } from "fflate";
import { Buffer } from "node:buffer";
import { DlogError, messageOf } from "../model/errors.ts";
import {
  checkMemberCount,
  checkStaysInside,
  FOLDERS,
  IMAGE_FILE,
  maxMemberBytes,
  type Members,
  quoted,
  refusal,
  tooLarge,
} from "./layout.ts";

const UNIX = 3;
const FOLDER_ATTRIBUTES = 0o040755 << 16 | 0x10;
const FILE_ATTRIBUTES = 0o100644 << 16;
/** A zip cannot hold an earlier time. */
const EARLIEST_MS = new Date(1980, 0, 2).getTime();
/** Deflate expands at most a thousandfold, so a member that understates its size is caught within 16 MiB. */
const SLICE_BYTES = 16 * 1024;
/** Where the Finder puts extended attributes. */
const MACOS_EXTRAS = "__MACOSX/";

export function writeArchive(members: Members, madeAt: Date): Uint8Array {
  const entries: Zippable = {};
  for (const folder of FOLDERS) entries[folder] = [{}, { attrs: FOLDER_ATTRIBUTES }];
  for (const [path, bytes] of members) {
    entries[path] = [bytes, { attrs: FILE_ATTRIBUTES, level: path === IMAGE_FILE ? 0 : 6 }];
  }
  // The library writes local time. UTC keeps the builder's zone out of the package.
  const utcMs = madeAt.getTime() + madeAt.getTimezoneOffset() * 60_000;
  return zipSync(entries, { os: UNIX, mtime: Math.max(utcMs, EARLIEST_MS) });
}

/** Checks the zip's directory, and returns the size that it states for each file. */
function listFiles(zip: Uint8Array): Map<string, number> {
  const sizes = new Map<string, number>();
  let count = 0;
  unzipSync(zip, {
    filter({ name, originalSize }): boolean {
      count++;
      checkMemberCount(count);
      checkStaysInside(name);
      if (sizes.has(name)) throw refusal(`the archive holds ${quoted(name)} twice`);
      if (!name.endsWith("/") && !name.startsWith(MACOS_EXTRAS)) sizes.set(name, originalSize);
      return false;
    },
  });
  return sizes;
}

/** The folder, with its slash, that holds every file of a zip made from outside the package's folder. Or "". */
function topFolder(names: readonly string[]): string {
  const top = /^[^/]+\//.exec(names[0] ?? "")?.[0] ?? "";
  if (FOLDERS.includes(top.slice(0, -1))) return "";
  return names.every((name) => name.startsWith(top)) ? top : "";
}

function extract(zip: Uint8Array, sizes: ReadonlyMap<string, number>): Members {
  const members = new Map<string, Uint8Array>();
  const unzip = new Unzip((file) => {
    const statedBytes = sizes.get(file.name);
    if (statedBytes === undefined) return;
    if (members.has(file.name)) throw refusal(`the archive holds ${quoted(file.name)} twice`);
    const chunks: Uint8Array[] = [];
    let sizeBytes = 0;
    file.ondata = (error, chunk, isLast) => {
      if (error) throw error;
      sizeBytes += chunk.length;
      if (sizeBytes > statedBytes) throw refusal(`${quoted(file.name)} is larger than the archive states`);
      chunks.push(chunk);
      if (isLast) members.set(file.name, Buffer.concat(chunks));
    };
    file.start();
  });
  unzip.register(UnzipInflate);
  for (let at = 0; at < zip.length; at += SLICE_BYTES) {
    unzip.push(zip.subarray(at, at + SLICE_BYTES), at + SLICE_BYTES >= zip.length);
  }
  if (members.size < sizes.size) throw new Error("a file's data is missing");
  return members;
}

/** The files of a zip, none of which is to be trusted yet. */
export function readArchive(zip: Uint8Array): Members {
  try {
    const sizes = listFiles(zip);
    const { length } = topFolder([...sizes.keys()]);
    for (const [name, sizeBytes] of sizes) {
      const maxBytes = maxMemberBytes(name.slice(length));
      if (sizeBytes <= maxBytes) continue;
      const isStrayImage = name.endsWith(`/${IMAGE_FILE}`) && name.slice(length) !== IMAGE_FILE;
      throw isStrayImage
        ? refusal(`${quoted(name)} is in a folder; zip the package's own files, and nothing else`)
        : tooLarge(quoted(name), maxBytes);
    }
    return new Map([...extract(zip, sizes)].map(([name, bytes]) => [name.slice(length), bytes]));
  } catch (error) {
    if (error instanceof DlogError) throw error;
    throw refusal(`not a zip archive, or a damaged one (${messageOf(error)}); copy it again`);
  }
}
