// checksum.sha256.sign, as `openssl dgst -sha256 -sign` writes it.
import { createPrivateKey, createPublicKey, type KeyObject, sign, verify } from "node:crypto";
import { DlogError } from "../model/errors.ts";
import { decodeText, isFolder, readBounded, visibleNames } from "./files.ts";
import { MAX_TEXT_BYTES, refusal, SIGNATURE_FILE } from "./layout.ts";

const MIN_RSA_BITS = 2048;
const MAX_KEYS = 32;

/** The public keys that a signature is checked against. */
export interface Keyring {
  readonly keys: readonly KeyObject[];
  /** Where they came from, for messages. */
  readonly source: string;
}

function readKey(path: string, kind: "private" | "public"): KeyObject {
  const bytes = readBounded(path, MAX_TEXT_BYTES);
  let pem = "";
  let key: KeyObject;
  try {
    pem = decodeText(bytes, path).split("\n").map((line) => line.trim()).filter(Boolean).join("\n") + "\n";
    key = kind === "private" ? createPrivateKey(pem) : createPublicKey(pem);
  } catch {
    if (pem.includes("ENCRYPTED")) throw refusal(`${path} is encrypted; decrypt it with 'openssl pkey'`);
    const command = kind === "private" ? "openssl genrsa" : "openssl pkey -pubout";
    throw refusal(`${path} is not a ${kind} key in PEM form; make one with '${command}'`);
  }
  const isStrongRsa = key.asymmetricKeyType === "rsa" &&
    (key.asymmetricKeyDetails?.modulusLength ?? 0) >= MIN_RSA_BITS;
  if (isStrongRsa || key.asymmetricKeyType === "ec") return key;
  throw refusal(`${path} must be an RSA key of at least ${MIN_RSA_BITS} bits, or an EC key`);
}

export function readPrivateKey(path: string): KeyObject {
  return readKey(path, "private");
}

/** Reads key files, and every file in folders of keys. One bad file in a folder does not disable the others. */
export function readKeyring(paths: readonly string[], warn: (message: string) => void): Keyring {
  const readFolder = (folder: string): KeyObject[] => {
    const names = visibleNames(folder);
    if (names.length > MAX_KEYS) warn(`only the first ${MAX_KEYS} keys in ${folder} are used`);
    return names.slice(0, MAX_KEYS).flatMap((name) => {
      try {
        return [readKey(`${folder}/${name}`, "public")];
      } catch (error) {
        warn((error as Error).message);
        return [];
      }
    });
  };
  const keys = paths.flatMap((path) =>
    path.endsWith("/") || isFolder(path) ? readFolder(path.replace(/\/$/, "")) : [readKey(path, "public")]
  );
  return { keys, source: paths.join(", ") };
}

export function signBytes(bytes: Uint8Array, key: KeyObject): Uint8Array {
  return sign("sha256", bytes, key);
}

export function checkSignature(bytes: Uint8Array, signature: Uint8Array, { keys, source }: Keyring): void {
  if (keys.length === 0) {
    throw new DlogError("failed", `no key is trusted; put the signer's public key in ${source}`);
  }
  const isSignedBy = (key: KeyObject): boolean => {
    try {
      return verify("sha256", bytes, key, signature);
    } catch {
      // It does not even have the form of a signature by this kind of key.
      return false;
    }
  };
  if (!keys.some(isSignedBy)) {
    throw refusal(`bad signature: ${SIGNATURE_FILE} was not made for this package by a key in ${source}`);
  }
}
