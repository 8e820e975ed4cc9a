// checksum.sha256, in the format of sha256sum.
import { createHash } from "node:crypto";
import { checkStaysInside, CHECKSUM_FILE, type Members, quoted, refusal } from "./layout.ts";

export function sha256(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

export function formatChecksums(members: Members): string {
  return [...members].map(([path, bytes]) => `${sha256(bytes)}  ${path}\n`).join("");
}

/** Each listed path's digest, in lower case. */
export function parseChecksums(text: string): Map<string, string> {
  const digests = new Map<string, string>();
  for (const [index, line] of text.split("\n").entries()) {
    if (line === "") continue;
    const [, digest, path] = /^([\da-f]{64}) [ *]?(?:\.\/)?(.+)$/i.exec(line) ?? [];
    if (digest === undefined || path === undefined) {
      throw refusal(`${CHECKSUM_FILE}:${index + 1}: expected a SHA-256 digest and a path`);
    }
    checkStaysInside(path);
    if (digests.has(path)) throw refusal(`${CHECKSUM_FILE} lists ${quoted(path)} twice`);
    digests.set(path, digest.toLowerCase());
  }
  return digests;
}
