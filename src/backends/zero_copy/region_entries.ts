import { type EntryIterator, Step } from "../../model/entry_source.ts";
import { UNKNOWN_COUNT } from "../../model/loss.ts";
import { noticeEntry } from "../../model/notice.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { ESTIMATED_REAL, Stamp } from "../../model/timestamp.ts";
import { Clock, currentInstant } from "../../sys/clock.ts";
import type { Start } from "../backend.ts";
import { RecordDecoder } from "./record_decoder.ts";
import type { Region } from "./region.ts";
import { GAP, Scanner } from "./scanner.ts";

type GapCause = "overtaken" | "region-damaged" | "region-replaced" | "long-entry-broken";

/** One buffer's entries in a region, scan by scan. It gives `Step.WAIT` at the end of each. */
export class RegionEntries implements EntryIterator {
  entry: RawEntry;
  /** Every entry in the blocks before this ticket has been given. */
  doneTicket: number;
  readonly #scanner: Scanner;
  readonly #decoder = new RecordDecoder();
  readonly #clock = new Clock();
  /** The losses to report before the next entry. */
  readonly #gaps = new Set<GapCause>();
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
    if (scanner.foundDamage) this.reportGap("region-damaged");
    return scanner.records.length;
  }

  reportGap(cause: GapCause): void {
    this.#gaps.add(cause);
  }

  advance(): Step {
    const { entry } = this.#decoder;
    this.#holdsEntry ||= this.#decodeNext();
    if (this.#gaps.size > 0) {
      const [cause = "overtaken"] = this.#gaps;
      this.#gaps.delete(cause);
      const next = this.#holdsEntry ? entry : undefined;
      this.entry = noticeEntry({ cause, count: UNKNOWN_COUNT }, entry.buffer, currentInstant(), next);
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
      if (at === GAP) this.reportGap("overtaken");
      else isWhole = decoder.decode(bytes, at);
    }
    if (decoder.hasDropped) this.reportGap("long-entry-broken");
    decoder.hasDropped = false;
    // The region is of this boot, so the clocks' present distance gives the time of day that people ask for.
    if (isWhole) decoder.entry.deriveSentReal(this.#clock);
    return isWhole;
  }
}
