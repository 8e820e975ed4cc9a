import { createHash } from "node:crypto";
import type { Config } from "../../config/config.ts";
import { type BufferName, BUFFERS } from "../../model/buffer.ts";
import { DlogError, messageOf } from "../../model/errors.ts";
import { checkBufferName } from "../../query/buffers.ts";
import { EntryFilter, type EntryTest } from "../../query/select.ts";
import { readSmallFile } from "../../sys/file_system.ts";

export interface Settings {
  url: URL;
  buffers: readonly BufferName[] | "all";
  /** A query can hold an age, so each batch gets a test of its own. */
  newTest(): EntryTest;
  /** The attributes that say which device this is. */
  device: Readonly<Record<string, string>>;
}

function badKey(key: string, problem: string): DlogError {
  return new DlogError("bad-data", `${key} ${problem}`);
}

/** The text is not quoted, as it may hold a secret. */
function parseUrl(text: string): URL {
  if (text === "") {
    throw badKey("upload_url", "is not set: give it in dlog.conf, as https://HOST:4318/v1/logs");
  }
  const url = URL.parse(text);
  if (url === null || !["http:", "https:"].includes(url.protocol)) {
    throw badKey("upload_url", "must be a whole URL without quotes, such as https://HOST:4318/v1/logs");
  }
  if (url.username + url.password !== "") {
    throw badKey("upload_url", "may not hold a user or password: put them in upload_headers_file");
  }
  return url;
}

function checked<T>(key: string, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    throw badKey(key, `is wrong: ${messageOf(error)}`);
  }
}

function parseBuffers(text: string): Settings["buffers"] {
  const names = text.toLowerCase().split(/[\s,]+/).filter((name) => name !== "");
  if (names.length === 0) throw new Error(`choose from ${BUFFERS.join(", ")} or all`);
  return names.includes("all") ? "all" : names.map(checkBufferName);
}

/** Devices made from one image share a host name. The machine's id is private, so only a hash of it leaves. */
function deviceAttributes(name: string): Settings["device"] {
  const hostname = name || Deno.hostname();
  const machineId = name === "" ? readSmallFile("/etc/machine-id", 64) : 0;
  const suffix = typeof machineId === "number"
    ? ""
    : `-${createHash("sha256").update("dlog_upload").update(machineId).digest("hex").slice(0, 12)}`;
  return { "service.name": "dlog", "service.instance.id": hostname + suffix, "host.name": hostname };
}

/** The first finding that is, or could be, about an `upload_` key: a line or file that cannot be read may hold one. */
function findMistake({ errors, warnings, assigned }: Config): string | undefined {
  const ownLines = [...assigned].filter(([key]) => key.startsWith("upload_")).map(([, { source }]) =>
    `${source}: `
  );
  return errors.find((error) => /' for upload_/i.test(error) || !error.includes(": bad value '")) ??
    warnings.find((warning) =>
      /[ ']upload_/i.test(warning) || ownLines.some((line) => warning.startsWith(line))
    );
}

/** Throws on any mistake: going on with a default could send what was not meant to leave the device. */
export function readSettings(config: Config): Settings {
  const mistake = findMistake(config);
  // A line that lacks its `=` is quoted, and may hold a secret.
  if (mistake !== undefined) throw new DlogError("bad-data", mistake.replace(/(key=value: \w*).*/s, "$1"));
  if (/^("[^"]*"|'[^']*')$/.test(config.get("upload_query"))) {
    throw badKey(
      "upload_query",
      'is in quotes: leave them out, or write message:"..." to look for that text',
    );
  }
  const newTest = (): EntryTest => new EntryFilter({ query: config.get("upload_query") });
  checked("upload_query", newTest);
  return {
    url: parseUrl(config.get("upload_url")),
    buffers: checked("upload_buffers", () => parseBuffers(config.get("upload_buffers"))),
    newTest,
    device: deviceAttributes(config.get("upload_device_name")),
  };
}
