import { RawEntry } from "../../src/model/raw_entry.ts";
import { stampNames, stampOf, type TimestampName, TIMESTAMPS } from "../../src/model/timestamp.ts";
import { fc } from "./property.ts";

/** An entry as plain data, which can be compared. Each timestamp is seconds and nanoseconds. */
export interface PlainEntry extends Partial<Record<TimestampName, [number, number]>> {
  priority: number;
  pid: number;
  tid: number;
  uid: number;
  tag: Uint8Array;
  message: Uint8Array;
}

type Sketch = Partial<Omit<PlainEntry, "tag" | "message">> & {
  tag?: string | Uint8Array;
  message?: string | Uint8Array;
};

export function utf8(text: string | Uint8Array) {
  return typeof text === "string" ? new TextEncoder().encode(text) : text;
}

export function rawEntry(
  { priority = 4, pid = 1, tid = 2, uid = 0, tag = "tag", message = "", ...times }: Sketch = {},
) {
  const entry = Object.assign(new RawEntry(), { priority, pid, tid, uid });
  const [tagBytes, messageBytes] = [utf8(tag), utf8(message)];
  const bytes = new Uint8Array(tagBytes.length + messageBytes.length);
  bytes.set(tagBytes);
  bytes.set(messageBytes, tagBytes.length);
  entry.useBytes(bytes);
  entry.tagLength = entry.messageStart = tagBytes.length;
  entry.messageLength = messageBytes.length;
  [entry.sentMonoSec, entry.sentMonoNsec] = times.sent_mono ?? [0, 0];
  [entry.sentRealSec, entry.sentRealNsec] = times.sent_real ?? [0, 0];
  [entry.recvMonoSec, entry.recvMonoNsec] = times.recv_mono ?? [0, 0];
  [entry.recvRealSec, entry.recvRealNsec] = times.recv_real ?? [0, 0];
  for (const name of TIMESTAMPS) if (times[name]) entry.stamps |= stampOf(name);
  return entry;
}

export function plainEntry(entry: RawEntry): PlainEntry {
  const { priority, pid, tid, uid } = entry;
  const times = stampNames(entry.stamps).map((
    name,
  ) => [name, [entry.seconds(stampOf(name)), entry.nanoseconds(stampOf(name))]]);
  return {
    priority,
    pid,
    tid,
    uid,
    tag: entry.tagBytes().slice(),
    message: entry.messageBytes().slice(),
    ...Object.fromEntries(times),
  };
}

const anyTime = fc.tuple(fc.oneof(fc.nat(2), fc.nat(2 ** 32 - 1)), fc.nat(999_999_999));
const anyId = fc.oneof(fc.constantFrom(-1, 0, 7), fc.integer());

/** Entries with any bytes, senders and timestamps. */
export const anyEntry: fc.Arbitrary<PlainEntry> = fc.record({
  priority: fc.nat(8),
  pid: anyId,
  tid: anyId,
  uid: anyId,
  tag: fc.uint8Array({ maxLength: 255, size: "small" }),
  message: fc.oneof(
    fc.uint8Array({ maxLength: 600, size: "medium" }),
    fc.string({ unit: "binary" }).map(utf8),
  ),
  sent_mono: anyTime,
  sent_real: anyTime,
  recv_mono: anyTime,
  recv_real: anyTime,
}, { requiredKeys: ["priority", "pid", "tid", "uid", "tag", "message"], noNullPrototype: true });
