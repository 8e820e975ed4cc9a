import { detectBackend } from "../../backends/detect.ts";
import type { Config } from "../../config/config.ts";
import { type BufferName, isCoreBuffer } from "../../model/buffer.ts";
import { assert } from "../../model/invariant.ts";
import type { Loss } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import { Priority } from "../../model/priority.ts";
import { ABSENT, MAX_MESSAGE_BYTES, MAX_TAG_BYTES, RawEntry } from "../../model/raw_entry.ts";
import { NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";
import { markTruncated } from "../../model/utf8.ts";
import { decodeEvent, EventType } from "../../protocol/android/binary_event.ts";
import {
  ANDROID_BUFFERS,
  bufferOfAndroidName,
  isBinaryId,
  useEventPayload,
} from "../../protocol/android/buffers.ts";
import { DATAGRAM_HEADER_BYTES, decodeDatagramHeader } from "../../protocol/android/logdw_datagram.ts";
import { decodeTextPayload } from "../../protocol/android/logger_entry.ts";
import { Clock } from "../../sys/clock.ts";
import type { DatagramReceiver } from "../../sys/datagrams.ts";
import { RecentProgramNames } from "../../sys/program_name.ts";
import type { Buffers } from "../buffers/buffers.ts";
import type { Destination } from "../buffers/destination.ts";
import { Forwarder } from "../buffers/forwarder.ts";

/** Room for the longest tag and message, with the priority and two NULs. */
export const SLOT_BYTES = DATAGRAM_HEADER_BYTES + MAX_TAG_BYTES + MAX_MESSAGE_BYTES + 3;

const MAIN_ID = ANDROID_BUFFERS.indexOf("main");
/** The event in which liblog says how many entries it dropped. */
const DROPPED_TAG = 1006;
const DROPPED_EVENT_BYTES = 9;

function destination(config: Config, buffers: Pick<Buffers, "open">, name: BufferName): Destination {
  return detectBackend(config) === "pipe" || !isCoreBuffer(name)
    ? buffers.open(name)
    : new Forwarder(config, name);
}

function senderOf(pid: number): { pid: number; who: string } {
  return { pid, who: pid === ABSENT ? "a process" : `pid ${pid}` };
}

function droppedCount(event: RawEntry): number {
  if (event.messageLength !== DROPPED_EVENT_BYTES) return 0;
  const { tag, value } = decodeEvent(event.messageBytes());
  return tag === DROPPED_TAG && value?.type === EventType.INT ? Number(value.value) : 0;
}

/** Turns logdw's datagrams into entries, or into loss notices in main. */
export class DatagramStore {
  readonly #entry = new RawEntry();
  /** Only the times, as the daemon saw them, of the datagram at hand. */
  readonly #arrival = new RawEntry();
  readonly #now = new Clock();
  readonly #names = new RecentProgramNames();
  /** By Android's number. */
  readonly #destinations: (Destination | undefined)[];
  readonly #changed = new Set<Destination>();

  constructor(config: Config, buffers: Pick<Buffers, "open">) {
    this.#destinations = ANDROID_BUFFERS.map(bufferOfAndroidName)
      .map((name) => name === undefined || name === "kmsg" ? undefined : destination(config, buffers, name));
  }

  take(datagram: DatagramReceiver, count: number): void {
    this.#now.read();
    this.#entry.useBytes(datagram.bytes);
    for (let index = 0; index < count; index++) {
      datagram.select(index);
      this.#store(datagram);
    }
    for (const destination of this.#changed) destination.commit();
    this.#changed.clear();
  }

  close(): void {
    for (const destination of this.#destinations) if (destination instanceof Forwarder) destination.close();
  }

  #store(datagram: DatagramReceiver): void {
    const entry = this.#entry;
    const payloadStart = datagram.start + DATAGRAM_HEADER_BYTES;
    this.#stampArrival(datagram);
    entry.copyHeader(this.#arrival);
    entry.pid = datagram.pid || ABSENT;
    entry.process = this.#names.of(datagram.pid, this.#now.monoSec);
    entry.uid = datagram.uid;
    const { pid } = entry;
    if (datagram.end <= payloadStart) {
      return this.#reportLoss({ cause: "logdw-empty", ...senderOf(pid), count: 1 });
    }
    const id = decodeDatagramHeader(entry, datagram.start);
    entry.stamps |= Stamp.SENT_MONO;
    entry.stampReceived(this.#now);
    if (this.#destinations[id] === undefined) {
      const buffer = ANDROID_BUFFERS[id] ?? String(id);
      return this.#reportLoss({ cause: "logdw-buffer", ...senderOf(pid), buffer, count: 1 });
    }
    if (isBinaryId(id)) {
      useEventPayload(entry, payloadStart, Math.min(datagram.end, payloadStart + MAX_MESSAGE_BYTES));
      const dropped = droppedCount(entry);
      if (dropped > 0) return this.#reportLoss({ cause: "logdw-dropped", ...senderOf(pid), count: dropped });
    } else this.#decodeText(datagram, payloadStart);
    this.#append(id, entry);
  }

  #decodeText({ start, end, sentBytes }: DatagramReceiver, payloadStart: number): void {
    const entry = this.#entry;
    decodeTextPayload(entry, payloadStart, end);
    if (entry.priority > Priority.SILENT) entry.priority = 0;
    const isCut = sentBytes > end - start;
    if (!isCut && entry.messageLength <= MAX_MESSAGE_BYTES) return;
    // The last byte of a datagram that was cut is taken to have been its NUL.
    const totalBytes = isCut ? start + sentBytes - 1 - entry.messageStart : entry.messageLength;
    entry.messageLength = markTruncated(entry.messageBytes(), totalBytes);
  }

  /**
   * A datagram has no monotonic time, and its time of receipt would sort it after pipe entries that were sent
   * later. So it gets one from the kernel's record of when it was queued, always past that of the one before.
   */
  #stampArrival({ realSec, realNsec }: DatagramReceiver): void {
    const entry = this.#arrival;
    const now = this.#now;
    const ageNs = realSec === 0 ? 0 : (now.realSec - realSec) * NS_PER_SECOND + now.realNsec - realNsec;
    const previousNs = (entry.sentMonoSec - now.monoSec) * NS_PER_SECOND + entry.sentMonoNsec;
    const sentNs = Math.max(now.monoNsec - Math.max(0, ageNs), previousNs + 1);
    const seconds = Math.floor(sentNs / NS_PER_SECOND);
    entry.stampSent(now);
    entry.stampReceived(now);
    entry.sentMonoSec = now.monoSec + seconds;
    entry.sentMonoNsec = sentNs - seconds * NS_PER_SECOND;
  }

  #reportLoss(loss: Loss): void {
    this.#append(MAIN_ID, noticeEntry(loss, ABSENT, this.#now, this.#arrival));
  }

  #append(id: number, entry: RawEntry): void {
    const destination = this.#destinations[id];
    assert(destination !== undefined, `logdw has no buffer ${id}`);
    destination.append(entry);
    this.#changed.add(destination);
  }
}
