// OpenTelemetry's export request for logs, and its answers. docs/upload.md lists the attributes.
import { hasBytesAt } from "../model/bytes.ts";
import { lostCount, NOT_A_NOTICE } from "../model/notice.ts";
import { ABSENT, type RawEntry } from "../model/raw_entry.ts";
import { Stamp } from "../model/timestamp.ts";
import { characterLength } from "../model/utf8.ts";
import { ProtobufWriter, readFields } from "./protobuf.ts";

// Field numbers, from opentelemetry-proto.
const Request = { RESOURCE_LOGS: 1 } as const;
const ResourceLogs = { RESOURCE: 1, SCOPE_LOGS: 2 } as const;
const Resource = { ATTRIBUTES: 1 } as const;
const ScopeLogs = { RECORDS: 2 } as const;
const LogRecord = {
  TIME: 1,
  SEVERITY: 2,
  SEVERITY_TEXT: 3,
  BODY: 5,
  ATTRIBUTES: 6,
  OBSERVED_TIME: 11,
} as const;
const KeyValue = { KEY: 1, VALUE: 2 } as const;
const AnyValue = { STRING: 1, INT: 3 } as const;
const Response = { PARTIAL_SUCCESS: 1 } as const;
const PartialSuccess = { REJECTED: 1, MESSAGE: 2 } as const;
const Status = { MESSAGE: 2 } as const;

/** By priority. */
const SEVERITIES: readonly (readonly [number, string] | undefined)[] = [
  undefined,
  undefined,
  [1, "TRACE"],
  [5, "DEBUG"],
  [9, "INFO"],
  [13, "WARN"],
  [17, "ERROR"],
  [21, "FATAL"],
];
const MAX_SENDERS = 4096;
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

function putAttribute(out: ProtobufWriter, field: number, key: string, value: string | number): void {
  const pair = out.begin(field);
  out.string(KeyValue.KEY, key);
  const any = out.begin(KeyValue.VALUE);
  if (typeof value === "string") out.string(AnyValue.STRING, value);
  else out.varint(AnyValue.INT, value >>> 0);
  out.end(any);
  out.end(pair);
}

/** Where the first byte that is not UTF-8 is, or `end`. */
function validUntil(bytes: Uint8Array, start: number, end: number): number {
  let at = start;
  while (at < end) {
    const length = bytes[at]! < 0x80 ? 1 : characterLength(bytes, at, end);
    if (length === 0) break;
    at += length;
  }
  return at;
}

/** One invalid byte makes a receiver refuse the whole request, and stores cannot search a value of bytes. */
function escapedText(bytes: Uint8Array): string {
  let text = "";
  for (let at = 0; at < bytes.length; at++) {
    const end = validUntil(bytes, at, bytes.length);
    text += decoder.decode(bytes.subarray(at, end));
    if (end < bytes.length) text += `\\x${bytes[end]!.toString(16).toUpperCase()}`;
    at = end;
  }
  return text;
}

/** The fields that many entries have in common, encoded once. */
interface Sender extends Pick<RawEntry, "priority" | "pid" | "tid" | "uid" | "process"> {
  tag: Uint8Array;
  fields: Uint8Array;
}

function senderKey({ bytes, tagStart, tagLength, pid, tid, priority }: RawEntry): number {
  let hash = Math.imul(pid, 65599) ^ Math.imul(tid, 8191) ^ priority;
  for (let at = tagStart; at < tagStart + tagLength; at++) hash = (Math.imul(hash, 31) + bytes[at]!) | 0;
  return hash >> 2 ^ priority;
}

function isFrom(entry: RawEntry, { priority, pid, tid, uid, process, tag }: Sender): boolean {
  return entry.priority === priority && entry.pid === pid && entry.tid === tid && entry.uid === uid &&
    entry.process === process && entry.tagLength === tag.length &&
    hasBytesAt(entry.bytes, entry.tagStart, tag);
}

/** Builds a request, one resource at a time. */
export class LogsRequest {
  count = 0;
  readonly #out = new ProtobufWriter();
  readonly #senders = new Map<number, Sender>();
  #resource: Readonly<Record<string, string>> = {};
  /** Where the resource's two nested messages start, once it has a record. */
  #open: [resource: number, scope: number] | undefined;

  get sizeBytes(): number {
    return this.#out.length;
  }

  clear(): void {
    this.count = 0;
    this.#out.length = 0;
    this.#open = undefined;
  }

  /** The records that follow belong to a resource with these attributes. */
  useResource(attributes: Readonly<Record<string, string>>): void {
    this.#closeResource();
    this.#resource = attributes;
  }

  /** The wall times of sending and receipt become the record's two times. */
  add(entry: RawEntry, id: string): void {
    const out = this.#out;
    this.#open ??= this.#openResource();
    const record = out.begin(ScopeLogs.RECORDS);
    // Of the orders tried, this compresses best: the sender and the start of the id make one match.
    this.#putBody(entry);
    this.#putSender(entry);
    const lost = lostCount(entry);
    if (lost !== NOT_A_NOTICE) putAttribute(out, LogRecord.ATTRIBUTES, "dlog.lost", lost);
    putAttribute(out, LogRecord.ATTRIBUTES, "log.record.uid", id);
    if (entry.stamps & Stamp.SENT_REAL) out.time(LogRecord.TIME, entry.sentRealSec, entry.sentRealNsec);
    if (entry.stamps & Stamp.RECV_REAL) {
      out.time(LogRecord.OBSERVED_TIME, entry.recvRealSec, entry.recvRealNsec);
    }
    out.end(record);
    this.count++;
  }

  /** Valid until the request is next changed. */
  finish(): Uint8Array<ArrayBuffer> {
    this.#closeResource();
    return this.#out.content();
  }

  #openResource(): [number, number] {
    const out = this.#out;
    const logs = out.begin(Request.RESOURCE_LOGS);
    const resource = out.begin(ResourceLogs.RESOURCE);
    for (const [key, value] of Object.entries(this.#resource)) {
      putAttribute(out, Resource.ATTRIBUTES, key, value);
    }
    out.end(resource);
    return [logs, out.begin(ResourceLogs.SCOPE_LOGS)];
  }

  #closeResource(): void {
    for (const start of this.#open?.toReversed() ?? []) this.#out.end(start);
    this.#open = undefined;
  }

  #putBody(entry: RawEntry): void {
    const { bytes, view, messageStart, messageLength } = entry;
    const body = this.#out.begin(LogRecord.BODY);
    const end = messageStart + messageLength;
    if (validUntil(bytes, messageStart, end) === end) {
      this.#out.bytes(AnyValue.STRING, view, messageStart, messageLength);
    } else this.#out.string(AnyValue.STRING, escapedText(entry.messageBytes()));
    this.#out.end(body);
  }

  #putSender(entry: RawEntry): void {
    const out = this.#out;
    const key = senderKey(entry);
    const known = this.#senders.get(key);
    if (known !== undefined && isFrom(entry, known)) return out.raw(known.fields);
    const { priority, pid, tid, uid, process } = entry;
    const start = out.length;
    if (process !== "") putAttribute(out, LogRecord.ATTRIBUTES, "process.executable.name", process);
    if (pid !== ABSENT) putAttribute(out, LogRecord.ATTRIBUTES, "process.pid", pid);
    if (uid !== ABSENT) putAttribute(out, LogRecord.ATTRIBUTES, "process.user.id", uid);
    if (tid !== ABSENT) putAttribute(out, LogRecord.ATTRIBUTES, "thread.id", tid);
    putAttribute(out, LogRecord.ATTRIBUTES, "dlog.tag", escapedText(entry.tagBytes()));
    const severity = SEVERITIES[priority];
    if (severity !== undefined) {
      out.varint(LogRecord.SEVERITY, severity[0]);
      out.string(LogRecord.SEVERITY_TEXT, severity[1]);
    }
    if (this.#senders.size >= MAX_SENDERS) this.#senders.clear();
    const fields = out.content().slice(start);
    this.#senders.set(key, { priority, pid, tid, uid, process, tag: entry.tagBytes().slice(), fields });
  }
}

function textField(fields: ReturnType<typeof readFields>, field: number): string {
  const value = fields?.get(field);
  return value instanceof Uint8Array ? decoder.decode(value) : "";
}

/** What the answer to an accepted request says of records that were not kept. */
export function readPartialSuccess(body: Uint8Array): { rejected: number; message: string } {
  const nested = readFields(body)?.get(Response.PARTIAL_SUCCESS);
  const fields = nested instanceof Uint8Array ? readFields(nested) : undefined;
  const rejected = fields?.get(PartialSuccess.REJECTED);
  return {
    rejected: typeof rejected === "number" ? rejected : 0,
    message: textField(fields, PartialSuccess.MESSAGE),
  };
}

/** The message in the answer to a refused request. */
export function readStatusMessage(body: Uint8Array): string {
  return textField(readFields(body), Status.MESSAGE);
}
