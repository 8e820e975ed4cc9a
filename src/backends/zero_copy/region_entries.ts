import { type EntryIterator, Step } from "../../model/entry_source.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { ESTIMATED_REAL, NS_PER_SECOND, Stamp } from "../../model/timestamp.ts";
import { Clock } from "../../sys/clock.ts";
import type { Start } from "../backend.ts";
import { gapNotice } from "../losses.ts";
import { RecordDecoder } from "./record_decoder.ts";
import type { Region } from "./region.ts";
import { GAP, Scanner } from "./scanner.ts";

/** One buffer's entries in a region, scan by scan. It gives `Step.WAIT` at the end of each. */
export class RegionEntries implements EntryIterator {
  entry: RawEntry;
  /** Every entry in the blocks before this ticket has been given. */
  doneTicket: number;
  readonly #scanner: Scanner;
  readonly #decoder = new RecordDecoder();
  readonly #clock = new Clock();
  /** What to tell of before the next entry. */
  readonly #gaps = new Set<string>();
  #index = 0;
  #holdsEntry = false;

  /** It makes the first scan. */
  constructor(region: Region, buffer: number, start: Start) {
    this.entry = this.#decoder.entry;
    this.entry.buffer = buffer;
    this.entry.stamps = Stamp.SENT_MONO | ESTIMATED_REAL;
    this.#scanner = new Scanner(region, buffer);
    this.doneTicket = this.#scanner.doneTicket;
    this.scan(start === "oldest");
  }

  /** Looks for new entries, once the last have been given. Returns how many records it found. */
  scan(keeps = true): number {
    const scanner = this.#scanner;
    scanner.scan(keeps);
    this.#index = 0;
    this.#clock.read();
    if (scanner.foundDamage) this.noteGap("the zero-copy region is damaged");
    return scanner.records.length;
  }

  noteGap(cause: string): void {
    this.#gaps.add(cause);
  }

  advance(): Step {
    const { entry } = this.#decoder;
    this.#holdsEntry ||= this.#decodeNext();
    if (this.#gaps.size > 0) {
      const [cause = ""] = this.#gaps;
      this.#gaps.delete(cause);
      this.entry = gapNotice(cause, entry.buffer, this.#holdsEntry ? entry : undefined);
      return Step.ENTRY;
    }
    if (!this.#holdsEntry) {
      this.doneTicket = this.#scanner.doneTicket;
      return Step.WAIT;
    }
    this.#holdsEntry = false;
    this.entry = entry;
    return Step.ENTRY;
  }

  #decodeNext(): boolean {
    const { bytes, records } = this.#scanner;
    const decoder = this.#decoder;
    let isWhole = false;
    while (!isWhole && this.#index < records.length) {
      const at = records[this.#index++]!;
      if (at === GAP) this.noteGap("the writers overtook this reader");
      else isWhole = decoder.decode(bytes, at);
    }
    if (decoder.hasDropped) this.noteGap("a long entry could not be put together");
    decoder.hasDropped = false;
    if (isWhole) this.#estimateWallTime(decoder.entry);
    return isWhole;
  }

  /** The region is of this boot, so the clocks' distance now gives the time of day that people ask for. */
  #estimateWallTime(entry: RawEntry): void {
    const now = this.#clock;
    const nsec = entry.sentMonoNsec + now.realNsec - now.monoNsec;
    const carry = nsec < 0 ? -1 : nsec >= NS_PER_SECOND ? 1 : 0;
    entry.sentRealSec = (entry.sentMonoSec + now.realSec - now.monoSec + carry) >>> 0;
    entry.sentRealNsec = nsec - carry * NS_PER_SECOND;
  }
}
