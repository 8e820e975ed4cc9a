// The files that say whom the uploader trusts, and who it is. No message here quotes a file's content.
import type { Config } from "../../config/config.ts";
import { detectEncoding } from "../../config/lines.ts";
import { DlogError } from "../../model/errors.ts";
import { readSmallFile } from "../../sys/file_system.ts";
import { SystemError } from "../../sys/system_error.ts";

const MAX_FILE_BYTES = 1024 * 1024;
const HEADER = /^([\w!#$%&'*+.^`|~-]+)[ \t]*[:=][ \t]*([\t -~]+)$/;

type FileKey = "upload_headers_file" | "upload_ca_file" | "upload_cert_file" | "upload_key_file";

export interface Credentials {
  headers: [name: string, value: string][];
  tls: { caCerts?: string[]; cert?: string; key?: string };
}

/** The file's lines without the spaces around them, however it was saved. */
function readLines(config: Config, key: FileKey): string[] | undefined {
  const path = config.get(key);
  if (path === undefined) return undefined;
  const bytes = readSmallFile(path, MAX_FILE_BYTES);
  if (typeof bytes === "number") throw new SystemError(`read ${key} ${path}`, bytes);
  return new TextDecoder(detectEncoding(bytes)).decode(bytes).split(/\r\n?|\n/).map((line) => line.trim());
}

export function parseHeaders(lines: readonly string[], path: string): Credentials["headers"] {
  return lines.flatMap((line, index): Credentials["headers"] => {
    if (line === "" || line.startsWith("#")) return [];
    const [, name, value] = HEADER.exec(line) ?? [];
    if (name !== undefined && value !== undefined) return [[name, value]];
    throw new DlogError("bad-data", `${path}:${index + 1} is not 'Name: value' in plain ASCII`);
  });
}

function readPem(config: Config, key: FileKey, label: "CERTIFICATE" | "PRIVATE KEY"): string | undefined {
  const text = readLines(config, key)?.join("\n");
  if (text === undefined || new RegExp(`^-----BEGIN (RSA |EC )?${label}-----$`, "m").test(text)) return text;
  throw new DlogError("bad-data", `${key} ${config.get(key)} holds no unencrypted ${label} in PEM form`);
}

export function loadCredentials(config: Config): Credentials {
  const ca = readPem(config, "upload_ca_file", "CERTIFICATE");
  const cert = readPem(config, "upload_cert_file", "CERTIFICATE");
  const key = readPem(config, "upload_key_file", "PRIVATE KEY");
  if ((cert === undefined) !== (key === undefined)) {
    throw new DlogError("bad-data", "a client certificate needs both upload_cert_file and upload_key_file");
  }
  return {
    headers: parseHeaders(
      readLines(config, "upload_headers_file") ?? [],
      config.get("upload_headers_file") ?? "",
    ),
    tls: { ...ca && { caCerts: [ca] }, ...cert && key && { cert, key } },
  };
}
