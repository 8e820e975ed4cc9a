// The hosts' RSA keys, as lines of adbkey.pub.
import { Buffer } from "node:buffer";
import { createPublicKey, type KeyObject, publicDecrypt } from "node:crypto";
import { detectEncoding } from "../../config/lines.ts";
import { DlogError } from "../../model/errors.ts";
import { Errno } from "../../sys/errno.ts";
import { readSmallFile } from "../../sys/file_system.ts";
import { SystemError } from "../../sys/system_error.ts";

const MAX_FILE_BYTES = 256 * 1024;
/** The base64 of 524 bytes that start with 64. adbkey.pub ends with no line feed, so one line may hold several. */
const KEY = /QAAAA[A-Za-z0-9+/]{694}=/g;
const At = { MODULUS: 8, MODULUS_END: 264, EXPONENT: 520 } as const;
/** A host signs the token as if it were a SHA-1 digest, so this comes before it. */
const SHA1_PREFIX = Buffer.from("3021300906052b0e03021a05000414", "hex");

export interface KeyFile {
  keys: KeyObject[];
  /** What is wrong with the file. Its other lines still hold. */
  problems: string[];
}

function toKey(base64: string): KeyObject {
  const bytes = Buffer.from(base64, "base64");
  const n = bytes.subarray(At.MODULUS, At.MODULUS_END).reverse().toString("base64url");
  const exponent = bytes.subarray(At.EXPONENT).reverse();
  const e = exponent.subarray(exponent.findIndex((byte) => byte !== 0)).toString("base64url");
  return createPublicKey({ key: { kty: "RSA", n, e }, format: "jwk" });
}

export function parseKeys(text: string, path: string): KeyFile {
  if (text.includes("PRIVATE KEY-----")) {
    return { keys: [], problems: [`${path} is a private key: give it the lines of adbkey.pub instead`] };
  }
  const file: KeyFile = { keys: [], problems: [] };
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const count = file.keys.length;
    try {
      file.keys.push(...line.match(KEY)?.map(toKey) ?? []);
    } catch { /* The line is named below. */ }
    if (file.keys.length === count) {
      file.problems.push(`${path}:${index + 1} is not a whole line of adbkey.pub`);
    }
  }
  return file;
}

/** A file that does not exist has no keys. */
export function loadKeys(path: string): KeyFile {
  const bytes = readSmallFile(path, MAX_FILE_BYTES);
  if (bytes === -Errno.ENOENT) return { keys: [], problems: [] };
  if (bytes === -Errno.EFBIG) {
    throw new DlogError("bad-data", `${path} is larger than ${MAX_FILE_BYTES} bytes`);
  }
  if (typeof bytes === "number") throw new SystemError(`read ${path}`, bytes);
  return parseKeys(new TextDecoder(detectEncoding(bytes)).decode(bytes), path);
}

export function isSignedBy(key: KeyObject, token: Uint8Array, signature: Uint8Array): boolean {
  try {
    return publicDecrypt(key, signature).equals(Buffer.concat([SHA1_PREFIX, token]));
  } catch {
    return false;
  }
}

/** The line for the key file, of a key that a host offers. Only plain characters of its comment are kept. */
export function keyLine(offered: string): string | undefined {
  const [key] = offered.match(KEY) ?? [];
  const comment = offered.slice(key?.length).replace(/[^\w@.-]/g, "").slice(0, 64);
  return key && `${key} ${comment}`.trim();
}
