// A chunk is two parts in one area. Text grows up from the start: per entry the message's length, the
// priority, the tag's length, the tag and the message, so that a repeated line compresses to one match.
// Metadata grows down from the end, as differences from the entry before. See docs/formats.md.
import { copyBytes, viewOf } from "../../model/bytes.ts";
import { MAX_MESSAGE_BYTES, RawEntry } from "../../model/raw_entry.ts";
import { NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";

import { MAX_NAME_RECORD_BYTES, NamesDecoder, NamesEncoder } from "./chunk_names.ts";

/** The largest area that a chunk may need. */
export const MAX_CHUNK_BYTES = 128 * 1024;

/** More than the lengths and metadata of any entry. */
export const MAX_OVERHEAD_BYTES = 80;
/** Four bits. A foreign writer can send more, which is no priority either. */
const MAX_PRIORITY = 15;
/** A step of `sent_mono` below this fits the first number of an entry's metadata. */
const MAX_SHORT_STEP_NS = 1 << 28;

/** If the low bit of an entry's first number is set, these bits come next and say which fields follow. */
const Changed = { SENDER: 1, STAMPS: 2, SENT_MONO: 4, SENT_REAL: 8, RECV_MONO: 16, RECV_REAL: 32 } as const;

/** Bytes that do not decode as a chunk. */
export class DamagedChunkError extends Error {
  override name = "DamagedChunkError";
}

/**
 * The previous entry's header, which the encoder and decoder both keep. A wall time is stored as its distance
 * from the matching monotonic time, which changes only when the clock is set.
 */
class History {
  pid = 0;
  tid = 0;
  uid = 0;
  stamps = 0;
  sentSec = 0;
  sentNsec = 0;
  sentOffsetSec = 0;
  sentOffsetNsec = 0;
  recvSec = 0;
  recvNsec = 0;
  recvOffsetSec = 0;
  recvOffsetNsec = 0;
}

/** Appends entries to a chunk. */
export class ChunkEncoder {
  readonly area: Uint8Array;
  readonly names: NamesEncoder = new NamesEncoder();
  count = 0;
  textBytes = 0;
  readonly #view: DataView;
  #metaAt: number;
  #last = new History();

  constructor(area: Uint8Array) {
    this.area = area;
    this.#view = viewOf(area);
    this.#metaAt = area.length;
  }

  get metaBytes(): number {
    return this.area.length - this.#metaAt;
  }

  reset(): void {
    this.names.reset();
    this.count = 0;
    this.textBytes = 0;
    this.#metaAt = this.area.length;
    this.#last = new History();
  }

  /** Whether the entry is sure to fit, with room left between the two parts for the names. */
  fits(entry: RawEntry): boolean {
    const { names } = this;
    const nameBytes = names.length === 0 && entry.process === "" ? 0 : names.length + MAX_NAME_RECORD_BYTES;
    const end = this.textBytes + entry.tagLength + entry.messageLength + MAX_OVERHEAD_BYTES + nameBytes;
    return end <= this.#metaAt && !names.isFull;
  }

  /** Returns false, having written nothing, if the entry might not fit. */
  append(entry: RawEntry): boolean {
    if (!this.fits(entry)) return false;
    this.#putText(entry);
    this.#putMeta(entry);
    this.names.add(entry, this.count);
    this.count++;
    return true;
  }

  #putText(entry: RawEntry): void {
    const area = this.area;
    let at = this.textBytes;
    let length = entry.messageLength;
    for (; length > 0x7f; length >>= 7) area[at++] = length | 0x80;
    area[at++] = length;
    area[at++] = Math.min(entry.priority, MAX_PRIORITY);
    area[at++] = entry.tagLength;
    copyBytes(entry.view, entry.tagStart, this.#view, at, entry.tagLength);
    at += entry.tagLength;
    copyBytes(entry.view, entry.messageStart, this.#view, at, entry.messageLength);
    this.textBytes = at + entry.messageLength;
  }

  #putMeta(entry: RawEntry): void {
    const last = this.#last;
    const stamps = entry.stamps & Stamp.ALL;
    let changed = stamps === last.stamps ? 0 : Changed.STAMPS;
    if (entry.pid !== last.pid || entry.tid !== last.tid || entry.uid !== last.uid) changed |= Changed.SENDER;

    // A monotonic time that the entry lacks stays as it was, and still anchors the wall time.
    const sentSec = stamps & Stamp.SENT_MONO ? entry.sentMonoSec : last.sentSec;
    const sentNsec = stamps & Stamp.SENT_MONO ? entry.sentMonoNsec : last.sentNsec;
    const recvSec = stamps & Stamp.RECV_MONO ? entry.recvMonoSec : last.recvSec;
    const recvNsec = stamps & Stamp.RECV_MONO ? entry.recvMonoNsec : last.recvNsec;
    const stepNs = (sentSec - last.sentSec) * NS_PER_SECOND + sentNsec - last.sentNsec;
    const isShortStep = stepNs >= 0 && stepNs < MAX_SHORT_STEP_NS;
    if (!isShortStep) changed |= Changed.SENT_MONO;
    if (recvNsec !== last.recvNsec || recvSec !== last.recvSec) changed |= Changed.RECV_MONO;
    const sentOffsetSec = entry.sentRealSec - sentSec - (entry.sentRealNsec < sentNsec ? 1 : 0);
    const sentOffsetNsec = wrapNanoseconds(entry.sentRealNsec - sentNsec);
    if (
      stamps & Stamp.SENT_REAL &&
      (sentOffsetNsec !== last.sentOffsetNsec || sentOffsetSec !== last.sentOffsetSec)
    ) {
      changed |= Changed.SENT_REAL;
    }
    const recvOffsetSec = entry.recvRealSec - recvSec - (entry.recvRealNsec < recvNsec ? 1 : 0);
    const recvOffsetNsec = wrapNanoseconds(entry.recvRealNsec - recvNsec);
    if (
      stamps & Stamp.RECV_REAL &&
      (recvOffsetNsec !== last.recvOffsetNsec || recvOffsetSec !== last.recvOffsetSec)
    ) {
      changed |= Changed.RECV_REAL;
    }

    this.#putSmall((isShortStep ? stepNs << 1 : 0) | (changed === 0 ? 0 : 1));
    if (changed !== 0) {
      this.#putSmall(changed);
      if (changed & Changed.SENDER) this.#putSender(entry);
      if (changed & Changed.STAMPS) {
        this.#putSmall(stamps);
        last.stamps = stamps;
      }
      if (changed & Changed.SENT_MONO) this.#putPair(sentSec - last.sentSec, sentNsec - last.sentNsec);
      if (changed & Changed.SENT_REAL) {
        this.#putPair(sentOffsetSec - last.sentOffsetSec, sentOffsetNsec - last.sentOffsetNsec);
        last.sentOffsetSec = sentOffsetSec;
        last.sentOffsetNsec = sentOffsetNsec;
      }
      if (changed & Changed.RECV_MONO) this.#putPair(recvSec - last.recvSec, recvNsec - last.recvNsec);
      if (changed & Changed.RECV_REAL) {
        this.#putPair(recvOffsetSec - last.recvOffsetSec, recvOffsetNsec - last.recvOffsetNsec);
        last.recvOffsetSec = recvOffsetSec;
        last.recvOffsetNsec = recvOffsetNsec;
      }
      last.recvSec = recvSec;
      last.recvNsec = recvNsec;
    }
    last.sentSec = sentSec;
    last.sentNsec = sentNsec;
  }

  /** The ids are stored whole, not as differences, so that each return of a sender gives the same bytes to compress. */
  #putSender({ pid, tid, uid }: RawEntry): void {
    const last = this.#last;
    this.#putPair(pid, tid - pid);
    this.#putSigned(uid);
    last.pid = pid;
    last.tid = tid;
    last.uid = uid;
  }

  #putPair(first: number, second: number): void {
    this.#putSigned(first);
    this.#putSigned(second);
  }

  #putSigned(value: number): void {
    let zigzag = value < 0 ? -2 * value - 1 : 2 * value;
    for (; zigzag > 0x7fffffff; zigzag = Math.floor(zigzag / 0x80)) {
      this.area[--this.#metaAt] = (zigzag % 0x80) | 0x80;
    }
    this.#putSmall(zigzag);
  }

  #putSmall(value: number): void {
    let at = this.#metaAt;
    for (; value > 0x7f; value >>= 7) this.area[--at] = value | 0x80;
    this.area[--at] = value;
    this.#metaAt = at;
  }
}

function wrapNanoseconds(nsec: number): number {
  return nsec < 0 ? nsec + NS_PER_SECOND : nsec;
}

/** Reads a chunk's entries in order. The chunk may grow between calls. */
export class ChunkDecoder {
  readonly entry: RawEntry = new RawEntry();
  readonly names: NamesDecoder = new NamesDecoder();
  /** How many bytes of each part are valid. */
  textBytes = 0;
  metaBytes = 0;
  readonly area: Uint8Array;
  #textAt = 0;
  #metaAt: number;
  #last = new History();

  constructor(area: Uint8Array) {
    this.area = area;
    this.#metaAt = area.length;
  }

  reset(): void {
    this.names.reset();
    this.textBytes = 0;
    this.metaBytes = 0;
    this.#textAt = 0;
    this.#metaAt = this.area.length;
    this.#last = new History();
  }

  /** Fills `entry` and returns true, or returns false at the end. */
  next(): boolean {
    if (this.#textAt >= this.textBytes) return false;
    this.#takeText();
    this.#takeMeta();
    // The test is negated so that it also catches the NaN which a read past the area leaves.
    if (!(this.#textAt <= this.textBytes) || this.#metaAt < this.area.length - this.metaBytes) {
      throw new DamagedChunkError("an entry runs past the end of its chunk");
    }
    return true;
  }

  #takeText(): void {
    const { area, entry } = this;
    let at = this.#textAt;
    let length = 0;
    for (let shift = 0; shift <= 14; shift += 7) {
      length |= (area[at]! & 0x7f) << shift;
      if (area[at++]! < 0x80) break;
    }
    if (length > MAX_MESSAGE_BYTES) throw new DamagedChunkError("a message is too long");
    entry.useBytes(area);
    entry.priority = area[at++]! & MAX_PRIORITY;
    entry.tagLength = area[at++]!;
    entry.tagStart = at;
    entry.messageStart = at + entry.tagLength;
    entry.messageLength = length;
    this.#textAt = entry.messageStart + length;
  }

  #takeMeta(): void {
    const { entry } = this;
    const last = this.#last;
    const first = this.#takeUnsigned();
    last.sentNsec += first >>> 1;
    if (last.sentNsec >= NS_PER_SECOND) {
      last.sentNsec -= NS_PER_SECOND;
      last.sentSec++;
    }
    if (first & 1) this.#takeChanges(this.#takeUnsigned());
    entry.pid = last.pid;
    entry.process = this.names.next(last.pid);
    entry.tid = last.tid;
    entry.uid = last.uid;
    entry.stamps = last.stamps;
    entry.sentMonoSec = last.sentSec;
    entry.sentMonoNsec = last.sentNsec;
    entry.recvMonoSec = last.recvSec;
    entry.recvMonoNsec = last.recvNsec;
    const sentNsec = last.sentNsec + last.sentOffsetNsec - NS_PER_SECOND;
    entry.sentRealSec = last.sentSec + last.sentOffsetSec + (sentNsec < 0 ? 0 : 1);
    entry.sentRealNsec = wrapNanoseconds(sentNsec);
    const recvNsec = last.recvNsec + last.recvOffsetNsec - NS_PER_SECOND;
    entry.recvRealSec = last.recvSec + last.recvOffsetSec + (recvNsec < 0 ? 0 : 1);
    entry.recvRealNsec = wrapNanoseconds(recvNsec);
  }

  #takeChanges(changed: number): void {
    const last = this.#last;
    if (changed & Changed.SENDER) {
      last.pid = this.#takeSigned() | 0;
      last.tid = (last.pid + this.#takeSigned()) | 0;
      last.uid = this.#takeSigned() | 0;
    }
    if (changed & Changed.STAMPS) last.stamps = this.#takeUnsigned() & Stamp.ALL;
    if (changed & Changed.SENT_MONO) {
      last.sentSec += this.#takeSigned();
      last.sentNsec = this.#takeNanoseconds(last.sentNsec);
    }
    if (changed & Changed.SENT_REAL) {
      last.sentOffsetSec += this.#takeSigned();
      last.sentOffsetNsec = this.#takeNanoseconds(last.sentOffsetNsec);
    }
    if (changed & Changed.RECV_MONO) {
      last.recvSec += this.#takeSigned();
      last.recvNsec = this.#takeNanoseconds(last.recvNsec);
    }
    if (changed & Changed.RECV_REAL) {
      last.recvOffsetSec += this.#takeSigned();
      last.recvOffsetNsec = this.#takeNanoseconds(last.recvOffsetNsec);
    }
  }

  #takeNanoseconds(previous: number): number {
    const nsec = previous + this.#takeSigned();
    if (!(nsec >= 0 && nsec < NS_PER_SECOND)) throw new DamagedChunkError("a timestamp is out of range");
    return nsec | 0;
  }

  #takeSigned(): number {
    const zigzag = this.#takeUnsigned();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }

  #takeUnsigned(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 35 && this.#metaAt > 0; scale *= 0x80) {
      const byte = this.area[--this.#metaAt]!;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new DamagedChunkError("a number is too long");
  }
}
