// What a writer sends to logdw: this header, then a text payload or a binary event.
import { viewOf } from "../../model/bytes.ts";
import type { Instant, RawEntry } from "../../model/raw_entry.ts";
import { NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";

const At = { ID: 0, TID: 1, SEC: 3, NSEC: 7 } as const;
export const DATAGRAM_HEADER_BYTES = 11;

/** A new datagram for one of Android's buffers. */
export function encodeDatagram(id: number, tid: number, now: Instant, payload: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(DATAGRAM_HEADER_BYTES + payload.length);
  const view = viewOf(bytes);
  view.setUint8(At.ID, id);
  view.setUint16(At.TID, tid, true);
  view.setUint32(At.SEC, now.realSec, true);
  view.setUint32(At.NSEC, now.realNsec, true);
  bytes.set(payload, DATAGRAM_HEADER_BYTES);
  return bytes;
}

/** Reads the header at `start` into an entry whose pid is set. Returns the number of Android's buffer. */
export function decodeDatagramHeader(entry: RawEntry, start: number): number {
  const { view, pid } = entry;
  const tid = view.getUint16(start + At.TID, true);
  // Only 16 bits are sent. The rest are known for a process's main thread.
  entry.tid = pid > 0 && (pid & 0xffff) === tid ? pid : tid;
  entry.sentRealSec = view.getUint32(start + At.SEC, true);
  entry.sentRealNsec = view.getUint32(start + At.NSEC, true);
  entry.stamps = entry.sentRealNsec < NS_PER_SECOND ? Stamp.SENT_REAL : Stamp.NONE;
  return view.getUint8(start + At.ID);
}
