import { viewOf } from "./bytes.ts";
import { Stamp } from "./timestamp.ts";

export const MAX_TAG_BYTES = 255;
export const MAX_MESSAGE_BYTES = 65536;
/** The value of `buffer`, `pid`, `tid` or `uid` where an entry has none. */
export const ABSENT = -1;

const NO_BYTES = new Uint8Array(0);
const NO_VIEW = viewOf(NO_BYTES);
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/**
 * An entry whose tag and message are ranges of somebody else's bytes. Decoders refill one of these, so
 * that no object or string is made per entry. It is valid until its decoder is next called.
 */
export class RawEntry {
  buffer: number = ABSENT;
  priority = 0;
  pid: number = ABSENT;
  tid: number = ABSENT;
  /** As a signed 32-bit number. */
  uid: number = ABSENT;
  /** The name of the program that sent it, or "" where that is not known. */
  process = "";
  /** Which timestamps are valid, as {@link Stamp} bits. */
  stamps: number = Stamp.NONE;
  sentMonoSec = 0;
  sentMonoNsec = 0;
  sentRealSec = 0;
  sentRealNsec = 0;
  recvMonoSec = 0;
  recvMonoNsec = 0;
  recvRealSec = 0;
  recvRealNsec = 0;
  bytes: Uint8Array = NO_BYTES;
  /** Covers exactly `bytes`. */
  view: DataView = NO_VIEW;
  tagStart = 0;
  tagLength = 0;
  messageStart = 0;
  messageLength = 0;

  /** Says where the tag and message are. Cheap when `bytes` is the same as last time. */
  useBytes(bytes: Uint8Array): void {
    if (bytes === this.bytes) return;
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  /** The seconds of one {@link Stamp}; 0 for `Stamp.NONE`. */
  seconds(stamp: number): number {
    if (stamp === Stamp.SENT_MONO) return this.sentMonoSec;
    if (stamp === Stamp.SENT_REAL) return this.sentRealSec;
    if (stamp === Stamp.RECV_MONO) return this.recvMonoSec;
    return stamp === Stamp.RECV_REAL ? this.recvRealSec : 0;
  }

  nanoseconds(stamp: number): number {
    if (stamp === Stamp.SENT_MONO) return this.sentMonoNsec;
    if (stamp === Stamp.SENT_REAL) return this.sentRealNsec;
    if (stamp === Stamp.RECV_MONO) return this.recvMonoNsec;
    return stamp === Stamp.RECV_REAL ? this.recvRealNsec : 0;
  }

  /** Sets both times of receipt. */
  stampReceived(now: Instant): void {
    this.stamps |= Stamp.RECV_MONO | Stamp.RECV_REAL;
    this.recvMonoSec = now.monoSec;
    this.recvMonoNsec = now.monoNsec;
    this.recvRealSec = now.realSec;
    this.recvRealNsec = now.realNsec;
  }

  /** Sets both times of sending. */
  stampSent(now: Instant): void {
    this.stamps |= Stamp.SENT_MONO | Stamp.SENT_REAL;
    this.sentMonoSec = now.monoSec;
    this.sentMonoNsec = now.monoNsec;
    this.sentRealSec = now.realSec;
    this.sentRealNsec = now.realNsec;
  }

  /** Fills in the wall time of sending from the monotonic one. */
  deriveSentReal(clock: WallClock): void {
    this.sentRealSec = clock.wallSecAt(this.sentMonoSec, this.sentMonoNsec);
    this.sentRealNsec = clock.wallNsecAt(this.sentMonoNsec);
  }

  /** Copies everything but the tag and the message. */
  copyHeader(from: RawEntry): void {
    this.buffer = from.buffer;
    this.priority = from.priority;
    this.pid = from.pid;
    this.tid = from.tid;
    this.uid = from.uid;
    this.process = from.process;
    this.stamps = from.stamps;
    this.sentMonoSec = from.sentMonoSec;
    this.sentMonoNsec = from.sentMonoNsec;
    this.sentRealSec = from.sentRealSec;
    this.sentRealNsec = from.sentRealNsec;
    this.recvMonoSec = from.recvMonoSec;
    this.recvMonoNsec = from.recvMonoNsec;
    this.recvRealSec = from.recvRealSec;
    this.recvRealNsec = from.recvRealNsec;
  }

  /** Gives the entry a tag and message of its own. It allocates, so it is not for hot paths. */
  setText(tag: string, message: string): void {
    const encoder = new TextEncoder();
    this.useBytes(encoder.encode(tag + message));
    this.tagStart = 0;
    this.tagLength = this.messageStart = encoder.encode(tag).length;
    this.messageLength = this.bytes.length - this.tagLength;
  }

  tagBytes(): Uint8Array {
    return this.bytes.subarray(this.tagStart, this.tagStart + this.tagLength);
  }

  messageBytes(): Uint8Array {
    return this.bytes.subarray(this.messageStart, this.messageStart + this.messageLength);
  }

  /** With U+FFFD for invalid UTF-8. */
  tag(): string {
    return decoder.decode(this.tagBytes());
  }

  /** With U+FFFD for invalid UTF-8. */
  message(): string {
    return decoder.decode(this.messageBytes());
  }
}

/** One moment on both clocks. */
export interface Instant {
  readonly monoSec: number;
  readonly monoNsec: number;
  readonly realSec: number;
  readonly realNsec: number;
}

/** Turns monotonic times of this boot into wall times. */
export interface WallClock {
  wallSecAt(monoSec: number, monoNsec: number): number;
  wallNsecAt(monoNsec: number): number;
}
