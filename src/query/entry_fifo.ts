import { copyBytes, viewOf } from "../model/bytes.ts";
import { assert } from "../model/invariant.ts";
import { RawEntry } from "../model/raw_entry.ts";

/** Larger than any entry. */
const SLAB_BYTES = 256 * 1024;
/** Offsets in an entry's record. A time is f64 seconds, which a saved file's may need, and i32 nanoseconds. */
const At = {
  BUFFER: 0,
  PRIORITY: 1,
  STAMPS: 2,
  TAG_LENGTH: 3,
  MESSAGE_LENGTH: 4,
  PID: 8,
  TID: 12,
  UID: 16,
  SERIAL: 20,
  SENT_MONO: 28,
  SENT_REAL: 40,
  RECV_MONO: 52,
  RECV_REAL: 64,
  NAME: 76,
  TEXT: 78,
} as const;
const NSEC = 8;

class Slab {
  readonly bytes: Uint8Array = new Uint8Array(SLAB_BYTES);
  readonly view: DataView = viewOf(this.bytes);
  /** Programs' names, which the records point at. */
  readonly names: string[] = [];
  end = 0;
  next: Slab | undefined;
}

/** A queue of copies of entries, packed into reused slabs, so that holding many makes no objects. */
export class EntryFifo {
  count = 0;
  textBytes = 0;
  /** The serial number that the entry from {@link peek} was pushed with. */
  serial = 0;
  readonly #entry = new RawEntry();
  #first = new Slab();
  #last = this.#first;
  #spare: Slab | undefined;
  #at = 0;
  #isPeeked = false;

  push(entry: RawEntry, serial: number = 0): void {
    const { tagLength, messageLength } = entry;
    if (this.#last.end + At.TEXT + tagLength + messageLength > SLAB_BYTES) this.#addSlab();
    const { view, names, end: at } = this.#last;
    if (names.length === 0 || names[names.length - 1] !== entry.process) names.push(entry.process);
    view.setUint16(at + At.NAME, names.length - 1, true);
    view.setInt8(at + At.BUFFER, entry.buffer);
    view.setUint8(at + At.PRIORITY, entry.priority);
    view.setUint8(at + At.STAMPS, entry.stamps);
    view.setUint8(at + At.TAG_LENGTH, tagLength);
    view.setInt32(at + At.MESSAGE_LENGTH, messageLength, true);
    view.setInt32(at + At.PID, entry.pid, true);
    view.setInt32(at + At.TID, entry.tid, true);
    view.setInt32(at + At.UID, entry.uid, true);
    view.setFloat64(at + At.SERIAL, serial, true);
    putTime(view, at + At.SENT_MONO, entry.sentMonoSec, entry.sentMonoNsec);
    putTime(view, at + At.SENT_REAL, entry.sentRealSec, entry.sentRealNsec);
    putTime(view, at + At.RECV_MONO, entry.recvMonoSec, entry.recvMonoNsec);
    putTime(view, at + At.RECV_REAL, entry.recvRealSec, entry.recvRealNsec);
    copyBytes(entry.view, entry.tagStart, view, at + At.TEXT, tagLength);
    copyBytes(entry.view, entry.messageStart, view, at + At.TEXT + tagLength, messageLength);
    this.#last.end = at + At.TEXT + tagLength + messageLength;
    this.count++;
    this.textBytes += tagLength + messageLength;
  }

  /** The oldest entry. The queue must not be empty. */
  peek(): RawEntry {
    if (!this.#isPeeked) this.#load();
    return this.#entry;
  }

  /** Removes the oldest entry, which stays valid until the next call of any method. */
  shift(): RawEntry {
    const entry = this.peek();
    this.#at = entry.messageStart + entry.messageLength;
    this.#isPeeked = false;
    this.count--;
    this.textBytes -= entry.tagLength + entry.messageLength;
    return entry;
  }

  #addSlab(): void {
    const slab = this.#spare ?? new Slab();
    this.#last.next = slab;
    this.#last = slab;
    this.#spare = undefined;
  }

  #leaveSlab(): void {
    const spare = this.#first;
    assert(spare.next !== undefined, "an entry was asked of an empty queue");
    this.#first = spare.next;
    this.#at = 0;
    spare.end = 0;
    spare.names.length = 0;
    spare.next = undefined;
    this.#spare = spare;
  }

  #load(): void {
    if (this.#at === this.#first.end) this.#leaveSlab();
    const entry = this.#entry;
    const { bytes, view, names } = this.#first;
    const at = this.#at;
    entry.bytes = bytes;
    entry.view = view;
    entry.buffer = view.getInt8(at + At.BUFFER);
    entry.priority = view.getUint8(at + At.PRIORITY);
    entry.stamps = view.getUint8(at + At.STAMPS);
    entry.pid = view.getInt32(at + At.PID, true);
    entry.process = names[view.getUint16(at + At.NAME, true)]!;
    entry.tid = view.getInt32(at + At.TID, true);
    entry.uid = view.getInt32(at + At.UID, true);
    entry.sentMonoSec = view.getFloat64(at + At.SENT_MONO, true);
    entry.sentMonoNsec = view.getInt32(at + At.SENT_MONO + NSEC, true);
    entry.sentRealSec = view.getFloat64(at + At.SENT_REAL, true);
    entry.sentRealNsec = view.getInt32(at + At.SENT_REAL + NSEC, true);
    entry.recvMonoSec = view.getFloat64(at + At.RECV_MONO, true);
    entry.recvMonoNsec = view.getInt32(at + At.RECV_MONO + NSEC, true);
    entry.recvRealSec = view.getFloat64(at + At.RECV_REAL, true);
    entry.recvRealNsec = view.getInt32(at + At.RECV_REAL + NSEC, true);
    entry.tagStart = at + At.TEXT;
    entry.tagLength = view.getUint8(at + At.TAG_LENGTH);
    entry.messageStart = entry.tagStart + entry.tagLength;
    entry.messageLength = view.getInt32(at + At.MESSAGE_LENGTH, true);
    this.serial = view.getFloat64(at + At.SERIAL, true);
    this.#isPeeked = true;
  }
}

function putTime(view: DataView, at: number, seconds: number, nanoseconds: number): void {
  view.setFloat64(at, seconds, true);
  view.setInt32(at + NSEC, nanoseconds, true);
}
