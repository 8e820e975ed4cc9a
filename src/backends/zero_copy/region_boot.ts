// A region on a disk, or on RAM that a reset spares, outlives its boot. Whoever opens it first in the next boot
// notes the ticket at which that boot begins, and readers start there. Older blocks stay until they are recycled.
import { BootAt, HeaderLong } from "../../protocol/native/region.ts";
import { Region } from "./region.ts";

function idAt({ bytes }: Region, slot: number): Uint8Array {
  const start = BootAt.IDS + slot * BootAt.ID_BYTES;
  return bytes.subarray(start, start + BootAt.ID_BYTES);
}

/** Any number of processes may do this at once: all write the same id, and one moves the mark. */
export function enterBoot(region: Region, bootId: string): void {
  const mark = Atomics.load(region.longs, HeaderLong.BOOT_MARK);
  const slot = Number(mark & 1n);
  if (mark !== 0n && idAt(region, slot).toHex() === bootId) return;
  // A region without a mark is new, or was made in this boot by a release that had none.
  const firstTicket = mark === 0n ? 0 : region.nextTicket();
  idAt(region, 1 - slot).setFromHex(bootId);
  Atomics.store(region.longs, HeaderLong.EARLIER_BOOT_MARK, mark);
  Atomics.compareExchange(region.longs, HeaderLong.BOOT_MARK, mark, BigInt((firstTicket + 1) * 2 + 1 - slot));
}

/** A private copy of the region as its last boot left it, less what has been recycled since. */
export function earlierBootOf(region: Region): { bootId: string; region: Region } | undefined {
  const mark = Atomics.load(region.longs, HeaderLong.EARLIER_BOOT_MARK);
  if (mark === 0n) return undefined;
  const copy = new Region(region.bytes.slice().buffer);
  copy.longs[HeaderLong.NEXT_TICKET] = BigInt(region.bootTicket());
  copy.longs[HeaderLong.BOOT_MARK] = mark;
  return { bootId: idAt(copy, Number(mark & 1n)).toHex(), region: copy };
}

/** Call it once the earlier boot has been filed. */
export function forgetEarlierBoot(region: Region): void {
  Atomics.store(region.longs, HeaderLong.EARLIER_BOOT_MARK, 0n);
}
