// One POST to the store, and what OTLP/HTTP says to make of its answer.
import { gzipSync } from "node:zlib";
import type { Config } from "../../config/config.ts";
import { messageOf, printable } from "../../model/errors.ts";
import { readPartialSuccess, readStatusMessage } from "../../protocol/otlp.ts";
import { type Credentials, loadCredentials } from "./credentials.ts";

const TIMEOUT_MS = 60_000;
/** The next level takes half again the time, and saves nothing on logs. */
const GZIP_LEVEL = 8;
const MAX_REDIRECTS = 3;
const MAX_ANSWER_BYTES = 64 * 1024;
const MAX_REASON_CHARACTERS = 200;
const PROTOBUF = "application/x-protobuf";
const RETRYABLE = [429, 502, 503, 504];
/** These are about the URL or the sender, and not about the records. */
const HINTS: Readonly<Record<number, string>> = {
  401: "check upload_headers_file",
  403: "check upload_headers_file",
  404: "upload_url must be the whole URL",
  405: "upload_url must be the whole URL",
  407: "the proxy wants a password",
  415: "it must take OTLP as gzipped protobuf",
};
const TLS_FAILURE = /certificate|handshake|fatal alert|corrupt message/i;

export interface Answer {
  /**
   * - accepted: the store has dealt with the request, though it may have `rejected` some records.
   * - too-large, refused: these records will never be taken as they are.
   * - unavailable: worth trying again soon.
   * - misconfigured: nothing will be taken until a person acts.
   */
  outcome: "accepted" | "too-large" | "refused" | "unavailable" | "misconfigured";
  /** For a person. It is empty after a plain success. */
  reason: string;
  rejected?: number;
  retryAfterMs?: number;
}

async function readStart(response: Response): Promise<Uint8Array> {
  const bytes = new Uint8Array(MAX_ANSWER_BYTES);
  let length = 0;
  for await (const part of response.body ?? []) {
    const kept = part.subarray(0, bytes.length - length);
    bytes.set(kept, length);
    length += kept.length;
    if (length === bytes.length) break;
  }
  return bytes.subarray(0, length);
}

/** A date is measured against the store's own clock, since the device's may be unset. */
function retryAfterMs(headers: Headers): number {
  const value = headers.get("retry-after") ?? "";
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  return Date.parse(value) - (Date.parse(headers.get("date") ?? "") || Date.now()) || 0;
}

/** The runtime wraps the cause in sentences that hold the whole URL. */
function rootCause(error: unknown): string {
  if (error instanceof Error && error.cause !== undefined) return rootCause(error.cause);
  return messageOf(error).replace(
    /^.*(?:client error \(\w+\)|for url \(\S*\)|for https?:\S+ \(\S*\)): /s,
    "",
  );
}

export class Endpoint {
  /** The URL without its query, which may hold a secret. */
  readonly name: string;
  /** The store's clock less this device's, as of the last answer that had a date. */
  clockErrorMs: number | undefined;
  readonly #url: URL;
  readonly #config: Config;
  #session: { headers: Credentials["headers"]; client: Deno.HttpClient } | undefined;

  constructor(url: URL, config: Config) {
    this.name = url.origin + url.pathname;
    this.#url = url;
    this.#config = config;
  }

  async post(request: Uint8Array): Promise<Answer> {
    const answer = await this.#exchange(request);
    const reason = printable(this.#withoutSecrets(answer.reason).trim().slice(0, MAX_REASON_CHARACTERS));
    // The files are read again after any failure, so that a new token or certificate needs no restart.
    if (answer.outcome !== "accepted") {
      this.#session?.client.close();
      this.#session = undefined;
    }
    return { ...answer, reason };
  }

  async #exchange(request: Uint8Array): Promise<Answer> {
    try {
      if (this.#session === undefined) {
        const { headers, tls } = loadCredentials(this.#config);
        this.#session = { headers, client: Deno.createHttpClient(tls) };
      }
    } catch (error) {
      return { outcome: "misconfigured", reason: messageOf(error) };
    }
    const headers = new Headers(this.#session.headers);
    headers.set("content-type", PROTOBUF);
    headers.set("content-encoding", "gzip");
    const timeout = new AbortController();
    const timer = setTimeout(
      () => timeout.abort(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)),
      TIMEOUT_MS,
    );
    try {
      const { client } = this.#session;
      return await this.#fetch({
        method: "POST",
        headers,
        body: gzipSync(request, { level: GZIP_LEVEL }) as Uint8Array<ArrayBuffer>,
        client,
        signal: timeout.signal,
      });
    } catch (error) {
      const reason = rootCause(error);
      return { outcome: TLS_FAILURE.test(reason) ? "misconfigured" : "unavailable", reason };
    } finally {
      clearTimeout(timer);
    }
  }

  /** Follows only a redirect that keeps the body, and stays on the host that the secrets are for. */
  async #fetch(init: RequestInit & { client: Deno.HttpClient }): Promise<Answer> {
    let url = this.#url;
    for (let redirects = 0;; redirects++) {
      const response = await fetch(url, { ...init, redirect: "manual" });
      const body = await readStart(response);
      const { status, headers } = response;
      if (status < 300 || status >= 400) return this.#judge(status, headers, body);
      const target = URL.parse(headers.get("location") ?? "", url);
      if (![307, 308].includes(status) || target?.origin !== url.origin || redirects === MAX_REDIRECTS) {
        const where = target ? target.origin + target.pathname : "nowhere";
        return {
          outcome: "misconfigured",
          reason: `status ${status} redirects to ${where}: check upload_url`,
        };
      }
      url = target;
    }
  }

  #judge(status: number, headers: Headers, body: Uint8Array): Answer {
    const type = headers.get("content-type") ?? "";
    const isPage = type.startsWith("text/html");
    this.clockErrorMs = Date.parse(headers.get("date") ?? "") - Date.now() || this.clockErrorMs;
    if (status < 300) {
      if (isPage) return { outcome: "misconfigured", reason: "a web page answered, not a log store" };
      const { rejected, message } = readPartialSuccess(body);
      return { outcome: "accepted", reason: message, rejected };
    }
    const text = type.startsWith(PROTOBUF)
      ? readStatusMessage(body)
      : isPage
      ? ""
      : new TextDecoder().decode(body);
    const reason = [`status ${status}`, HINTS[status], text.trim()].filter((part) => part).join(": ");
    if (RETRYABLE.includes(status)) {
      return { outcome: "unavailable", reason, retryAfterMs: retryAfterMs(headers) };
    }
    return { outcome: status === 413 ? "too-large" : status in HINTS ? "misconfigured" : "refused", reason };
  }

  /** A store may quote the token that it refuses. */
  #withoutSecrets(text: string): string {
    const values = [
      ...this.#session?.headers.map(([, value]) => value) ?? [],
      ...this.#url.searchParams.values(),
    ];
    const secrets = values.flatMap((value) => value.split(/\s+/)).filter((word) => word.length >= 4);
    return secrets.reduce((result, secret) => result.replaceAll(secret, "***"), text);
  }
}
