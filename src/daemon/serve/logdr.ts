// The logdr socket: one request, then a packet for each record.
import { Step } from "../../model/entry_source.ts";
import { lostCount, NOT_A_NOTICE } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { closestStamp, Stamp } from "../../model/timestamp.ts";
import { putRecord } from "../../print/android_records.ts";
import { OutputBuffer } from "../../print/output_buffer.ts";
import { isAboutToWrap } from "../../protocol/android/buffers.ts";
import { parseReadRequest, type ReadRequest } from "../../protocol/android/logdr_request.ts";
import { monotonicMs } from "../../sys/clock.ts";
import { close } from "../../sys/fd.ts";
import type { LogBuffer } from "../buffers/log_buffer.ts";
import type { Connection } from "../loop/connections.ts";
import { warn } from "../loop/diagnostics.ts";
import { LogdrEntries } from "./logdr_entries.ts";
import type { Producer, Readers } from "./readers.ts";

let packet: OutputBuffer | undefined;

function isAfter(entry: RawEntry, { seconds, nanoseconds }: NonNullable<ReadRequest["start"]>): boolean {
  const stamp = closestStamp(entry.stamps, Stamp.SENT_REAL);
  return (entry.seconds(stamp) - seconds || entry.nanoseconds(stamp) - nanoseconds) > 0;
}

function recordProducer({ follows, tail, pid, start }: ReadRequest, buffers: readonly LogBuffer[]): Producer {
  let isLive = false;
  // `start` says where to begin. Were it applied to new entries, setting the clock back would hide them.
  const shows = (entry: RawEntry): boolean =>
    ((pid === undefined || entry.pid === pid) && (start === undefined || isLive || isAfter(entry, start))) ||
    lostCount(entry) !== NOT_A_NOTICE;
  // A reader that waits for a wrap starts from what is stored when it wakes.
  let entries: LogdrEntries | undefined;
  /** How much of a long message has been sent, or 0 between entries. */
  let offset = 0;
  return () => {
    entries ??= new LogdrEntries(buffers, shows, tail);
    const step = offset > 0 ? Step.ENTRY : entries.advance();
    if (step === Step.CAUGHT_UP) isLive = true;
    if (isLive && !follows) return "end";
    if (step !== Step.ENTRY) return step === Step.WAIT || step === Step.END ? undefined : "busy";
    (packet ??= new OutputBuffer()).clear();
    offset = putRecord(entries.entry, offset, packet);
    if (offset >= entries.entry.messageLength) offset = 0;
    return packet.content();
  };
}

/** Holds a producer back until one of the buffers is about to wrap, or the time is up. */
function afterWrap(produce: Producer, buffers: readonly LogBuffer[], timeoutMs: number): Producer {
  const deadlineMs = monotonicMs() + timeoutMs;
  let usedBytes = buffers.map(({ ring }) => ring.usedBytes);
  let isAwake = false;
  return () => {
    if (isAwake) return produce();
    isAwake = monotonicMs() >= deadlineMs ||
      buffers.some(({ ring }, index) => isAboutToWrap(ring.capacityBytes, usedBytes[index]!, ring.usedBytes));
    usedBytes = buffers.map(({ ring }) => ring.usedBytes);
    return isAwake ? produce() : undefined;
  };
}

/** Starts sending what a client asked for, out of buffers that are given by Android's number. */
export function serveLogdReader(
  connection: Connection,
  buffersById: readonly (LogBuffer | undefined)[],
  readers: Readers,
): void {
  if (readers.isFull) {
    warn("refused a reader on logdr: there are too many readers");
    return connection.close();
  }
  const request = parseReadRequest(String.fromCharCode(...connection.input));
  const buffers = request.ids.flatMap((id) => buffersById[id] ?? []);
  const { wrapTimeoutMs } = request;
  const produce = recordProducer(request, buffers);
  close(connection.attachment);
  readers.add(
    connection.socket,
    buffers,
    wrapTimeoutMs === undefined ? produce : afterWrap(produce, buffers, wrapTimeoutMs),
    wrapTimeoutMs,
  );
}
