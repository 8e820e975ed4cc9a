import { type BufferName, isCoreBuffer } from "../../model/buffer.ts";
import { lossNotice } from "../../model/notice.ts";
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
import { Forwarder } from "../buffers/forwarder.ts";
import type { Core } from "../core.ts";

/** Room for the longest tag and message, with the priority and two NULs. */
export const SLOT_BYTES = DATAGRAM_HEADER_BYTES + MAX_TAG_BYTES + MAX_MESSAGE_BYTES + 3;

const MAIN_ID = ANDROID_BUFFERS.indexOf("main");
/** The event in which liblog says how many entries it dropped. */
const DROPPED_TAG = 1006;
const DROPPED_EVENT_BYTES = 9;

interface Destination {
  append(entry: RawEntry): void;
  commit(): void;
}

function destination(core: Core, name: BufferName): Destination {
  if (core.backend === "pipe" || !isCoreBuffer(name)) return core.buffer(name);
  return new Forwarder(core.config, name, core.backend === "zero-copy");
}

function droppedCount(event: RawEntry): number {
  if (event.messageLength !== DROPPED_EVENT_BYTES) return 0;
  const { tag, value } = decodeEvent(event.messageBytes());
  return tag === DROPPED_TAG && value?.type === EventType.INT ? Number(value.value) : 0;
}

/** Turns logdw's datagrams into entries, or into loss notices in main. */
export class DatagramStore {
  readonly #entry = new RawEntry();
  readonly #now = new Clock();
  /** By Android's number. */
  readonly #destinations: (Destination | undefined)[];
  readonly #changed = new Set<Destination>();

  constructor(core: Core) {
    this.#destinations = ANDROID_BUFFERS.map(bufferOfAndroidName)
      .map((name) => name === undefined || name === "kmsg" ? undefined : destination(core, name));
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

  #store(datagram: DatagramReceiver): void {
    const entry = this.#entry;
    const payloadStart = datagram.start + DATAGRAM_HEADER_BYTES;
    entry.pid = datagram.pid || ABSENT;
    entry.uid = datagram.uid;
    this.#setSentMono(datagram);
    if (datagram.end <= payloadStart) return this.#reportLoss(1, "sent logdw a datagram with no payload");
    const id = decodeDatagramHeader(entry, datagram.start);
    entry.stamps |= Stamp.SENT_MONO;
    entry.stampReceived(this.#now);
    if (this.#destinations[id] === undefined) {
      return this.#reportLoss(
        1,
        `wrote to Android's buffer ${ANDROID_BUFFERS[id] ?? id}, which logdw does not take`,
      );
    }
    if (isBinaryId(id)) {
      useEventPayload(entry, payloadStart, Math.min(datagram.end, payloadStart + MAX_MESSAGE_BYTES));
      const dropped = droppedCount(entry);
      if (dropped > 0) return this.#reportLoss(dropped, "could not send to logdw");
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
   * later. So it gets one from the kernel's note of when it was queued, always past that of the one before.
   */
  #setSentMono({ realSec, realNsec }: DatagramReceiver): void {
    const entry = this.#entry;
    const now = this.#now;
    const ageNs = realSec === 0 ? 0 : (now.realSec - realSec) * NS_PER_SECOND + now.realNsec - realNsec;
    const previousNs = (entry.sentMonoSec - now.monoSec) * NS_PER_SECOND + entry.sentMonoNsec;
    const sentNs = Math.max(now.monoNsec - Math.max(0, ageNs), previousNs + 1);
    const seconds = Math.floor(sentNs / NS_PER_SECOND);
    entry.sentMonoSec = now.monoSec + seconds;
    entry.sentMonoNsec = sentNs - seconds * NS_PER_SECOND;
  }

  #reportLoss(count: number, deed: string): void {
    const { pid, sentMonoSec, sentMonoNsec } = this.#entry;
    const cause = `${pid === ABSENT ? "a process" : `pid ${pid}`} ${deed}`;
    const notice = lossNotice(count, cause, ABSENT, this.#now, pid);
    this.#append(MAIN_ID, Object.assign(notice, { sentMonoSec, sentMonoNsec }));
  }

  #append(id: number, entry: RawEntry): void {
    const destination = this.#destinations[id]!;
    destination.append(entry);
    this.#changed.add(destination);
  }
}
