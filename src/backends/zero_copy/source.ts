import type { Config } from "../../config/config.ts";
import { type EntrySource, Step } from "../../model/entry_source.ts";
import { assert } from "../../model/invariant.ts";
import type { RawEntry } from "../../model/raw_entry.ts";
import { monotonicMs } from "../../sys/clock.ts";
import type { Start } from "../backend.ts";
import { RegionEntries } from "./region_entries.ts";
import { RegionFile } from "./region_file.ts";

/** Polls come this often while there are entries, and slow down to the longest while there are none. */
const MIN_POLL_MS = 2;
const MAX_POLL_MS = 100;
const PATH_CHECK_MS = 1000;

/** Reads one buffer of the region. Nothing wakes a reader, so it polls. */
export class ZeroCopySource implements EntrySource {
  entry: RawEntry;
  readonly fd: number = -1;
  retryMs: number = MIN_POLL_MS;
  readonly #config: Config;
  readonly #buffer: number;
  #file: RegionFile | undefined;
  #entries: RegionEntries;
  #isLive = false;
  #pathCheckAtMs = monotonicMs() + PATH_CHECK_MS;

  constructor(config: Config, buffer: number, start: Start) {
    this.#config = config;
    this.#buffer = buffer;
    this.#file = RegionFile.require(config);
    this.#entries = new RegionEntries(this.#file.region, buffer, start);
    this.entry = this.#entries.entry;
  }

  /** Every entry in the blocks before this ticket has been given. */
  get doneTicket(): number {
    return this.#entries.doneTicket;
  }

  /** The first ticket after the buffer was last cleared, or 0 if it never was. */
  get clearedTicket(): number {
    return this.#file?.region.clearedTicket(this.#buffer) ?? 0;
  }

  /** Whether the region has given out the tickets before this one, and has recycled no block since it. */
  reachesBackTo(ticket: number): boolean {
    assert(this.#file !== undefined, "a closed source was used");
    const { region } = this.#file;
    const age = region.nextTicket() - ticket;
    return age >= 0 && age <= region.blockCount;
  }

  advance(): Step {
    if (this.#file === undefined) return Step.END;
    let step = this.#entries.advance();
    if (step === Step.WAIT && !this.#isLive) {
      this.#isLive = true;
      return Step.CAUGHT_UP;
    }
    if (step === Step.WAIT) {
      this.#poll(this.#file);
      step = this.#entries.advance();
    }
    this.entry = this.#entries.entry;
    return step;
  }

  close(): void {
    this.#file?.close();
    this.#file = undefined;
  }

  #poll(file: RegionFile): void {
    const isQuiet = this.#entries.scan() === 0;
    this.retryMs = isQuiet ? Math.min(MAX_POLL_MS, this.retryMs * 2) : MIN_POLL_MS;
    if (!isQuiet || monotonicMs() < this.#pathCheckAtMs) return;
    this.#pathCheckAtMs = monotonicMs() + PATH_CHECK_MS;
    const successor = file.isOrphaned() ? RegionFile.open(this.#config) : 0;
    if (typeof successor === "number") return;
    file.close();
    this.#file = successor;
    this.#entries = new RegionEntries(successor.region, this.#buffer, "oldest");
    this.#entries.reportGap("region-replaced");
  }
}
