// A log store on loopback. It decodes with OpenTelemetry's own generated code, which shares nothing with our encoder.
import { gunzipSync } from "node:zlib";
import generated from "@opentelemetry/otlp-transformer/build/src/generated/root.js";
import { assert } from "./assert.ts";
import type { Settings, TestLog } from "./test_log.ts";
import { until } from "./until.ts";

// deno-lint-ignore no-explicit-any
type Loose = any;

const { ExportLogsServiceRequest, ExportLogsServiceResponse } =
  (generated as Loose).opentelemetry.proto.collector.logs.v1;

/** A record with its attributes and its resource's as fields of its own. */
export type StoredRecord = Record<string, Loose>;

function attributesOf({ attributes = [] }: Loose) {
  return Object.fromEntries(
    attributes.map(({ key, value }: Loose) => [key, value.stringValue ?? Number(value.intValue)]),
  );
}

export function decodeRecords(request: Uint8Array): StoredRecord[] {
  const { resourceLogs = [] } = ExportLogsServiceRequest.toObject(ExportLogsServiceRequest.decode(request), {
    longs: String,
  });
  return resourceLogs.flatMap(({ resource, scopeLogs }: Loose) =>
    scopeLogs.flatMap(({ logRecords }: Loose) => logRecords).map(({ attributes, body, ...fields }: Loose) => (
      { ...attributesOf(resource), ...attributesOf({ attributes }), ...fields, message: body.stringValue }
    ))
  );
}

export function partialSuccess(rejectedLogRecords: number, errorMessage: string) {
  const body = ExportLogsServiceResponse.encode({ partialSuccess: { rejectedLogRecords, errorMessage } })
    .finish();
  return new Response(body, { headers: { "content-type": "application/x-protobuf" } });
}

export interface Attempt {
  request: Request;
  records: StoredRecord[];
  atMs: number;
}

export class OtlpStore {
  /** Those of the requests that were answered with 200. */
  readonly records: StoredRecord[] = [];
  readonly attempts: Attempt[] = [];
  /** Returns an answer other than the plain success. */
  answer: (attempt: Attempt) => Response | undefined | Promise<Response | undefined> = () => undefined;
  readonly url: string;
  readonly #stop = new AbortController();
  readonly #server: Deno.HttpServer<Deno.NetAddr>;

  constructor(options: { port?: number; cert?: string; key?: string } = {}) {
    const listening = {
      hostname: "127.0.0.1",
      port: 0,
      signal: this.#stop.signal,
      onListen() {},
      ...options,
    };
    this.#server = Deno.serve(listening, (request) => this.#handle(request));
    this.url = `${options.cert ? "https" : "http"}://127.0.0.1:${this.port}/v1/logs`;
  }

  get port() {
    return this.#server.addr.port;
  }

  get messages() {
    return this.records.map(({ message }) => message);
  }

  untilMessage(message: string) {
    return until(() => `'${message}' in ${this.messages.slice(-5)}`, () => this.messages.includes(message));
  }

  async [Symbol.asyncDispose]() {
    this.#stop.abort();
    await this.#server.finished;
  }

  async #handle(request: Request) {
    assert.equal(request.headers.get("content-type"), "application/x-protobuf");
    assert.equal(request.headers.get("content-encoding"), "gzip");
    const copy = new Request(request.url, { headers: request.headers });
    const attempt = {
      request: copy,
      records: decodeRecords(gunzipSync(await request.bytes())),
      atMs: performance.now(),
    };
    this.attempts.push(attempt);
    const response = await this.answer(attempt) ?? new Response();
    if (response.ok) { for (const record of attempt.records) this.records.push(record); }
    return response;
  }
}

export function uploadTo(log: TestLog, url: string, settings: Settings = {}) {
  log.configure({
    upload_url: url,
    upload_state_path: `${log.dir}/upload`,
    upload_interval_ms: 10,
    ...settings,
  });
}
